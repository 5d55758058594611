"""The `hardware` tables: motors, sensors, and how they are wired.

Each kind of device has one file, with its keys, the pins and addresses that it claims, how its driver is
built, and what `sunslat doctor` shows of it. It is registered in motors/table.py or sensors/tables.py, and
the rest of sunslat only calls the methods of its base class.

    to add                                   subclass                  register in
    a motor that finds a position by itself  SmartMotor                a field of MotorTable
    a motor that sunslat runs by distance    DrivenMotor               a field of MotorTable
    position feedback                        PositionSensor            a field of MotorTable
    an input or a cell thermometer           Table and InputSensor     a field of InputSensorTable
    a PV monitor                             PvMonitor                 PV_CHIPS
    a sun sensor                             SunSensorKind             SUN_SENSORS
    an ADC                                   AdcChip                   ADC_CHIPS

In the first four rows, the class's fields are its TOML keys. The others share the keys of `PvTable`,
`SunSensorTable` or `AdcTable`, where a new one defaults to None. Every key must be in docs/hardware.md.

- A motor lists its GPIO outputs in `outputs`, and any kind lists what else it uses in `claims`. A config
  whose devices claim nothing needs no Raspberry Pi and no GPIO library.
- Every config loads all these files, so each imports its driver only in the method that needs it.
- No method of a `Motor` or `Sensor` may block. `host.bus(name).poll(...)` runs a slow read on a thread.
- A sensor raises `SensorError`. A motor reports a `fault` in its status: any exception from it ends the
  daemon, with the motors stopped.
- A `DrivenMotor` gets homing, limits and the safety keys. A `SmartMotor` refuses those keys, does not count
  toward `max_running`, and cannot be jogged. It is stopped when the daemon ends, but `sunslat-motors-off`
  reaches only GPIO outputs, the kernel's PWM and a PCA9685.
"""

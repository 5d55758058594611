"""Moving the motors that are on pins, in four layers.

- A `Drive` (stepper.py, servo.py, dc.py) makes the signals that turn the motor by a distance.
- A `Guard` (guard.py) applies the safety rules to each run: limit switches, rest, duty and longest run.
- A `Positioner` (reckoning.py, feedback.py, stops.py) knows where the axis is, and turns a target into runs.
- An `Axis` (axis.py) takes the controller's commands, from any thread.

A move is a generator that yields how many seconds to wait. Closing it switches the motor off, so a stop needs
no other thread's help, and tests run the same code in virtual time. Distances are the axis' degrees (percent
for a lift), and a direction is +1 toward its maximum or -1 toward its minimum.
"""

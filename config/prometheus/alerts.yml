groups:
  - name: sunslat
    rules:
      - alert: SunslatGatewayDown
        expr: up{job="sunslat"} == 0
        for: 2m
        labels: {severity: critical}
        annotations:
          summary: "Gateway {{ $labels.instance }} does not answer"
          description: "Check its power and network, then `journalctl -u sunslat`. If the daemon is down, nothing stows in wind."

      - alert: SunslatControlStalled
        expr: sunslat_healthy == 0
        for: 1m
        labels: {severity: critical}
        annotations:
          summary: "The control loop of {{ $labels.instance }} has stalled"
          description: "Read the cause at /healthz and in `journalctl -u sunslat`, then restart the service."

      - alert: SunslatMotorFault
        expr: sunslat_mode{mode="fault"} == 1
        for: 1m
        labels: {severity: critical}
        annotations:
          summary: "{{ $labels.unit }} has a motor fault"
          description: "`sunslat status` gives the cause. Free the mechanism, then run `sunslat set UNIT clear`."

      # The daemon has already waited for the move, and the wind will not wait any longer.
      - alert: SunslatStowFailed
        expr: sunslat_alert{kind="stow_failed"}
        labels: {severity: critical}
        annotations:
          summary: "{{ $labels.unit }} has failed to stow"
          description: "It stands exposed. `sunslat status` names the axis and the cause. Free it or end the lock, or secure it by hand."

      - alert: SunslatStowOverdue
        expr: sunslat_stowed == 0
        for: 5m
        labels: {severity: critical}
        annotations:
          summary: "{{ $labels.unit }} is not stowed after five minutes"
          description: "It stands exposed. `sunslat status` shows where its axes are; secure it by hand if they do not move."

      - alert: SunslatWindStale
        expr: sunslat_input_stale{kind="wind"} == 1
        for: 2m
        labels: {severity: critical}
        annotations:
          summary: "Wind input {{ $labels.input }} is silent"
          description: "Its units stay stowed until it reports again. Check the anemometer and whatever publishes its topic."

      - alert: SunslatInputStale
        expr: sunslat_input_stale{kind!="wind"} == 1
        for: 30m
        labels: {severity: warning}
        annotations:
          summary: "Input {{ $labels.input }} is silent"
          description: "Check the sensor and whatever publishes its topic."

      - alert: SunslatSensorFailed
        expr: sunslat_alert{kind=~".+_sensor"}
        for: 10m
        labels: {severity: warning}
        annotations:
          summary: "A sensor of {{ $labels.unit }} has failed"
          description: "Tracking goes on without it. `sunslat status` gives the cause; check the wiring with `sunslat doctor`."

      # Not a ratio in PromQL: only the daemon can tell a dirty string from a charger that curtails it.
      - alert: SunslatUnderperformance
        expr: sunslat_alert{kind=~"underperformance|open_string"}
        for: 30m
        labels: {severity: warning}
        annotations:
          summary: "{{ $labels.unit }} yields less than it should"
          description: "Look for dirt, snow or a new shadow, then check the string's connectors and fuse."

      - alert: SunslatAxisSlip
        expr: sunslat_alert{kind="axis_slip"}
        for: 30m
        labels: {severity: warning}
        annotations:
          summary: "An axis of {{ $labels.unit }} has slipped"
          description: "Tighten the coupling, then run `sunslat set UNIT relearn`."

      - alert: SunslatClockUntrusted
        expr: sunslat_clock_trusted == 0
        for: 15m
        labels: {severity: warning}
        annotations:
          summary: "The clock of {{ $labels.instance }} is not synchronised"
          description: "Check `timedatectl` and the route to the time server, or fit an RTC. Until then only sensors can place the sun."

      - alert: SunslatBrokerLost
        expr: sunslat_mqtt_connected == 0
        for: 5m
        labels: {severity: warning}
        annotations:
          summary: "Gateway {{ $labels.instance }} has lost its broker"
          description: "Control goes on, but no command or MQTT input arrives. `journalctl -u sunslat` gives the cause."

      - alert: SunslatLockLeftOn
        expr: sunslat_mode{mode="lock"} == 1
        for: 8h
        labels: {severity: warning}
        annotations:
          summary: "{{ $labels.unit }} has been locked for eight hours"
          description: "A locked unit does not stow in wind. If the work is done, run `sunslat auto UNIT`."

      - alert: SunslatStorageFailing
        expr: sunslat_storage_ok == 0
        for: 10m
        labels: {severity: warning}
        annotations:
          summary: "Gateway {{ $labels.instance }} cannot save its state"
          description: "A restart would lose overrides and calibration. Free some space, or replace the card if it has turned read-only."

      # Whatever the daemon raises and no rule above covers, so that no kind goes unheard.
      - alert: SunslatOtherAlert
        expr: sunslat_alert{kind!~".+_sensor|.+_input|underperformance|open_string|axis_slip|clock|stow_failed"}
        for: 15m
        labels: {severity: warning}
        annotations:
          summary: "{{ $labels.unit }} reports {{ $labels.kind }}"
          description: "`sunslat status` gives the alert's text."

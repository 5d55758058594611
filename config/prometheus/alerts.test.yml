# promtool test rules alerts.test.yml
# In each case the trouble starts at minute 10. The alert must wait its time, then fire, and end with the trouble.
rule_files:
  - alerts.yml

tests:
  - interval: 1m
    input_series:
      - series: 'up{instance="pi:9810", job="sunslat"}'
        values: 1x9 0x2 1
      - series: 'up{job="node"}'
        values: 0x13
    alert_rule_test:
      - {alertname: SunslatGatewayDown, eval_time: 11m}
      - {alertname: SunslatGatewayDown, eval_time: 13m}
      - alertname: SunslatGatewayDown
        eval_time: 12m
        exp_alerts:
          - exp_labels: {severity: critical, instance: "pi:9810", job: sunslat}
            exp_annotations:
              summary: "Gateway pi:9810 does not answer"
              description: "Check its power and network, then `journalctl -u sunslat`. If the daemon is down, nothing stows in wind."

  - interval: 1m
    input_series:
      - series: 'sunslat_healthy{instance="pi:9810"}'
        values: 1x9 0x1 1
    alert_rule_test:
      - {alertname: SunslatControlStalled, eval_time: 10m}
      - {alertname: SunslatControlStalled, eval_time: 12m}
      - alertname: SunslatControlStalled
        eval_time: 11m
        exp_alerts:
          - exp_labels: {severity: critical, instance: "pi:9810"}
            exp_annotations:
              summary: "The control loop of pi:9810 has stalled"
              description: "Read the cause at /healthz and in `journalctl -u sunslat`, then restart the service."

  - interval: 1m
    input_series:
      - series: 'sunslat_mode{instance="pi:9810", unit="office", mode="fault"}'
        values: 0x9 1x1 0
      - series: 'sunslat_mode{unit="hall", mode="protect"}'
        values: 1x12
    alert_rule_test:
      - {alertname: SunslatMotorFault, eval_time: 10m}
      - {alertname: SunslatMotorFault, eval_time: 12m}
      - alertname: SunslatMotorFault
        eval_time: 11m
        exp_alerts:
          - exp_labels: {severity: critical, instance: "pi:9810", unit: office, mode: fault}
            exp_annotations:
              summary: "office has a motor fault"
              description: "`sunslat status` gives the cause. Free the mechanism, then run `sunslat set UNIT clear`."

  - interval: 1m
    input_series:
      - series: 'sunslat_alert{instance="pi:9810", unit="office", kind="stow_failed"}'
        values: _x10 1x20 stale
    alert_rule_test:
      - {alertname: SunslatStowFailed, eval_time: 9m}
      - {alertname: SunslatStowFailed, eval_time: 31m}
      - {alertname: SunslatOtherAlert, eval_time: 30m}
      - alertname: SunslatStowFailed
        eval_time: 10m
        exp_alerts:
          - exp_labels: {severity: critical, instance: "pi:9810", unit: office, kind: stow_failed}
            exp_annotations:
              summary: "office has failed to stow"
              description: "It stands exposed. `sunslat status` names the axis and the cause. Free it or end the lock, or secure it by hand."

  - interval: 1m
    input_series:
      - series: 'sunslat_stowed{instance="pi:9810", unit="office"}'
        values: _x10 0x5 1
      - series: 'sunslat_stowed{unit="arrives"}'
        values: _x10 0x2 1x5
      - series: 'sunslat_stowed{unit="wind-drops"}'
        values: _x10 0x2 stale
    alert_rule_test:
      - {alertname: SunslatStowOverdue, eval_time: 14m}
      - {alertname: SunslatStowOverdue, eval_time: 16m}
      - alertname: SunslatStowOverdue
        eval_time: 15m
        exp_alerts:
          - exp_labels: {severity: critical, instance: "pi:9810", unit: office}
            exp_annotations:
              summary: "office is not stowed after five minutes"
              description: "It stands exposed. `sunslat status` shows where its axes are; secure it by hand if they do not move."

  - interval: 1m
    input_series:
      - series: 'sunslat_input_stale{instance="pi:9810", input="roof", kind="wind"}'
        values: 0x9 1x2 0
      - series: 'sunslat_input_stale{input="desk", kind="occupancy"}'
        values: 1x13
    alert_rule_test:
      - {alertname: SunslatWindStale, eval_time: 11m}
      - {alertname: SunslatWindStale, eval_time: 13m}
      - alertname: SunslatWindStale
        eval_time: 12m
        exp_alerts:
          - exp_labels: {severity: critical, instance: "pi:9810", input: roof, kind: wind}
            exp_annotations:
              summary: "Wind input roof is silent"
              description: "Its units stay stowed until it reports again. Check the anemometer and whatever publishes its topic."

  - interval: 1m
    input_series:
      - series: 'sunslat_input_stale{instance="pi:9810", input="desk", kind="occupancy"}'
        values: 0x9 1x30 0
      - series: 'sunslat_input_stale{input="roof", kind="wind"}'
        values: 1x41
    alert_rule_test:
      - {alertname: SunslatInputStale, eval_time: 39m}
      - {alertname: SunslatInputStale, eval_time: 41m}
      - alertname: SunslatInputStale
        eval_time: 40m
        exp_alerts:
          - exp_labels: {severity: warning, instance: "pi:9810", input: desk, kind: occupancy}
            exp_annotations:
              summary: "Input desk is silent"
              description: "Check the sensor and whatever publishes its topic."

  - interval: 1m
    input_series:
      - series: 'sunslat_alert{instance="pi:9810", unit="office", kind="sun_sensor"}'
        values: _x10 1x10 stale
      - series: 'sunslat_alert{unit="hall", kind="clock"}'
        values: 1x21
    alert_rule_test:
      - {alertname: SunslatSensorFailed, eval_time: 19m}
      - {alertname: SunslatSensorFailed, eval_time: 21m}
      - alertname: SunslatSensorFailed
        eval_time: 20m
        exp_alerts:
          - exp_labels: {severity: warning, instance: "pi:9810", unit: office, kind: sun_sensor}
            exp_annotations:
              summary: "A sensor of office has failed"
              description: "Tracking goes on without it. `sunslat status` gives the cause; check the wiring with `sunslat doctor`."

  - interval: 1m
    input_series:
      - series: 'sunslat_alert{instance="pi:9810", unit="office", kind="underperformance"}'
        values: _x10 1x30 stale
      - series: 'sunslat_alert{unit="hall", kind="pv_sensor"}'
        values: 1x41
    alert_rule_test:
      - {alertname: SunslatUnderperformance, eval_time: 39m}
      - {alertname: SunslatUnderperformance, eval_time: 41m}
      - alertname: SunslatUnderperformance
        eval_time: 40m
        exp_alerts:
          - exp_labels: {severity: warning, instance: "pi:9810", unit: office, kind: underperformance}
            exp_annotations:
              summary: "office yields less than it should"
              description: "Look for dirt, snow or a new shadow, then check the string's connectors and fuse."

  - interval: 1m
    input_series:
      - series: 'sunslat_alert{instance="pi:9810", unit="office", kind="axis_slip"}'
        values: _x10 1x30 stale
    alert_rule_test:
      - {alertname: SunslatAxisSlip, eval_time: 39m}
      - {alertname: SunslatAxisSlip, eval_time: 41m}
      - alertname: SunslatAxisSlip
        eval_time: 40m
        exp_alerts:
          - exp_labels: {severity: warning, instance: "pi:9810", unit: office, kind: axis_slip}
            exp_annotations:
              summary: "An axis of office has slipped"
              description: "Tighten the coupling, then run `sunslat set UNIT relearn`."

  - interval: 1m
    input_series:
      - series: 'sunslat_clock_trusted{instance="pi:9810"}'
        values: 1x9 0x15 1
    alert_rule_test:
      - {alertname: SunslatClockUntrusted, eval_time: 24m}
      - {alertname: SunslatClockUntrusted, eval_time: 26m}
      - alertname: SunslatClockUntrusted
        eval_time: 25m
        exp_alerts:
          - exp_labels: {severity: warning, instance: "pi:9810"}
            exp_annotations:
              summary: "The clock of pi:9810 is not synchronised"
              description: "Check `timedatectl` and the route to the time server, or fit an RTC. Until then only sensors can place the sun."

  - interval: 1m
    input_series:
      - series: 'sunslat_mqtt_connected{instance="pi:9810"}'
        values: 1x9 0x5 1
    alert_rule_test:
      - {alertname: SunslatBrokerLost, eval_time: 14m}
      - {alertname: SunslatBrokerLost, eval_time: 16m}
      - alertname: SunslatBrokerLost
        eval_time: 15m
        exp_alerts:
          - exp_labels: {severity: warning, instance: "pi:9810"}
            exp_annotations:
              summary: "Gateway pi:9810 has lost its broker"
              description: "Control goes on, but no command or MQTT input arrives. `journalctl -u sunslat` gives the cause."

  - interval: 1m
    input_series:
      - series: 'sunslat_mode{instance="pi:9810", unit="office", mode="lock"}'
        values: 0x9 1x480 0
      - series: 'sunslat_mode{unit="hall", mode="override"}'
        values: 1x491
    alert_rule_test:
      - {alertname: SunslatLockLeftOn, eval_time: 489m}
      - {alertname: SunslatLockLeftOn, eval_time: 491m}
      - alertname: SunslatLockLeftOn
        eval_time: 490m
        exp_alerts:
          - exp_labels: {severity: warning, instance: "pi:9810", unit: office, mode: lock}
            exp_annotations:
              summary: "office has been locked for eight hours"
              description: "A locked unit does not stow in wind. If the work is done, run `sunslat auto UNIT`."

  - interval: 1m
    input_series:
      - series: 'sunslat_storage_ok{instance="pi:9810"}'
        values: 1x9 0x10 1
    alert_rule_test:
      - {alertname: SunslatStorageFailing, eval_time: 19m}
      - {alertname: SunslatStorageFailing, eval_time: 21m}
      - alertname: SunslatStorageFailing
        eval_time: 20m
        exp_alerts:
          - exp_labels: {severity: warning, instance: "pi:9810"}
            exp_annotations:
              summary: "Gateway pi:9810 cannot save its state"
              description: "A restart would lose overrides and calibration. Free some space, or replace the card if it has turned read-only."

  - interval: 1m
    input_series:
      - series: 'sunslat_alert{instance="pi:9810", unit="office", kind="hot_cell"}'
        values: _x10 1x15 stale
      - series: 'sunslat_alert{unit="hall", kind="wind_input"}'
        values: 1x26
    alert_rule_test:
      - {alertname: SunslatOtherAlert, eval_time: 24m}
      - {alertname: SunslatOtherAlert, eval_time: 26m}
      - alertname: SunslatOtherAlert
        eval_time: 25m
        exp_alerts:
          - exp_labels: {severity: warning, instance: "pi:9810", unit: office, kind: hot_cell}
            exp_annotations:
              summary: "office reports hot_cell"
              description: "`sunslat status` gives the alert's text."

"""A shutter of Tasmota's. Its shortest run is 0.2 s, which is why it needs a `min_step` of 10° to 20°."""

import re

from sunslat_hardware.network.covers.device import (
    Answers,
    MqttDevice,
    News,
    Part,
    Values,
    json_object,
    picked,
    table,
)
from sunslat_hardware.network.links import Broker, Report


class Tasmota(MqttDevice):
    """`topic` is its Topic, or its whole FullTopic with %prefix% left in."""

    echoes = False
    takes_both = True
    answers: Answers = "maybe"
    tilt_slack = 20.0  # Its docs say that the motor's shortest run may be this many degrees.

    def __init__(self, broker: Broker, topic: str, channel: int, tilt_values: tuple[float, float]) -> None:
        super().__init__(topic, broker)
        self._full_topic = topic if "%prefix%" in topic else f"%prefix%/{topic}"
        self._channel, self._tilt_values = channel, tilt_values
        self._tilt_is_set_up = self._awaits_status = False

    def listen(self) -> None:
        self._watch_presence(self._topic("tele", "LWT"))
        # With SetOption4, each answer comes under its command's name and not under RESULT.
        for name in ("STATUS10", "RESULT", "SHUTTER", "SHUTTERPOSITION", "SHUTTERTILT", "SHUTTERTILTCONFIG"):
            self._broker.listen(self._topic("stat", name), self._hear)
        self._broker.listen(self._topic("tele", "SENSOR"), self._hear)

    def silence(self, part: Part) -> str:
        return (
            f"no Shutter{self._channel} with a {'Tilt' if part == 'tilt' else 'Position'} on "
            f"{self._topic('stat', 'STATUS10')}; check the topic, `channel` and SetOption80"
        )

    def go(self, values: Values) -> None:
        if "lift" not in values:
            self._command("Tilt", f"{round(values['tilt'])}")
        else:
            # Without a tilt beside it, a move to either end would reset the tilt.
            self._command("Position", ",".join(f"{round(values[part])}" for part in sorted(values)))

    def stop(self, part: Part) -> None:
        self._command("Stop", "")

    def ask(self) -> None:
        if not self._tilt_is_set_up:
            self._command("TiltConfig", "")
        # A bare ShutterPosition is only the second choice, as it also restarts a turn that was cut short.
        if self._awaits_status:
            self._command("Position", "")
        self._awaits_status = True
        self._broker.publish(self._topic("cmnd", "Status"), "10")

    def _topic(self, prefix: str, name: str) -> str:
        return f"{self._full_topic.replace('%prefix%', prefix)}/{name}"

    def _command(self, name: str, payload: str) -> None:
        self._broker.publish(self._topic("cmnd", f"Shutter{name}{self._channel}"), payload)

    def _hear(self, report: Report) -> None:
        message = json_object(report)
        if "StatusSNS" in message:
            message = table(message["StatusSNS"])
            if f"Shutter{self._channel}" in message:
                self.answers, self._awaits_status = "always", False
        if (setup := message.get(f"ShutterTiltConfig{self._channel}")) is not None:
            self._check_tilt([int(number) for number in re.findall(r"-?\d{1,4}", str(setup))])
        if "Locked" in [message.get(f"Shutter{name}{self._channel}") for name in ("Position", "Tilt")]:
            self.tell(News(refusal="it is locked by ShutterLock"))
        elif shutter := table(message.get(f"Shutter{self._channel}")):
            direction = shutter.get("Direction")
            moving = direction != 0 if direction in (-1, 0, 1) else None
            self.tell(News(picked(shutter, tilt="Tilt", lift="Position"), moving, report.old))

    def _check_tilt(self, setup: list[int]) -> None:
        if len(setup) != 5:
            return
        low, high, duration = setup[:3]
        if duration == 0:
            self.unfit = {"tilt": f"it has no tilt; set ShutterTiltConfig{self._channel}"}
        elif (low, high) != self._tilt_values:
            self.unfit = {"tilt": f"its tilt goes from {low} to {high}; set tilt_values = [{low}, {high}]"}
        else:
            self.unfit = {}
        self._tilt_is_set_up = not self.unfit

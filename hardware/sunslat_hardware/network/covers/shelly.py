"""A Shelly of the second generation or later, in its cover profile, by RPC over MQTT.

Its "precise control" must be off, as that shuts the slats at each move.
"""

import json
from typing import Any

from sunslat_hardware.network.covers.device import (
    Answers,
    MqttDevice,
    News,
    Part,
    Values,
    is_moving,
    json_object,
    picked,
    table,
)
from sunslat_hardware.network.links import Broker, Report

_QUESTION, _COMMAND = 1, 2
"""The ids of requests, which tell their answers apart."""
_KEYS: dict[Part, str] = {"lift": "pos", "tilt": "slat_pos"}


class Shelly(MqttDevice):
    """Its status topic is off by default, and its events skip the positions on the way, so it is asked."""

    echoes = False
    takes_both = True
    answers: Answers = "maybe"
    ask_while_moving = 1.0

    def __init__(self, broker: Broker, topic: str, channel: int, reply_to: str) -> None:
        super().__init__(topic, broker)
        self._channel, self._reply_to = channel, reply_to
        self._status: dict[str, Any] = {}

    def listen(self) -> None:
        self._watch_presence(f"{self.name}/online", "true", "false")
        self._broker.listen(f"{self._reply_to}/rpc", self._hear_answer)
        self._broker.listen(f"{self.name}/events/rpc", self._hear_event)
        self._broker.listen(
            f"{self.name}/status/cover:{self._channel}",
            lambda report: self._hear(json_object(report), whole=True, old=report.old),
        )

    def silence(self, part: Part) -> str:
        return f"no answer to {self.name}/rpc; check the topic, and that RPC over MQTT is on in the Shelly"

    def go(self, values: Values) -> None:
        self._call("GoToPosition", **{_KEYS[part]: round(value) for part, value in values.items()})

    def stop(self, part: Part) -> None:
        self._call("Stop")

    def ask(self) -> None:
        self._call("GetStatus", _QUESTION)

    def run_to_end(self, *, highest: bool) -> None:
        self._call("Open" if highest else "Close")

    def _call(self, method: str, id: int = _COMMAND, **params: int) -> None:
        request = {"id": id, "src": self._reply_to, "method": f"Cover.{method}"}
        self._broker.publish(
            f"{self.name}/rpc", json.dumps(request | {"params": {"id": self._channel, **params}})
        )

    def _hear_answer(self, report: Report) -> None:
        answer = {} if report.old else json_object(report)
        cause = str(table(answer.get("error")).get("message", ""))[:200]
        result = table(answer.get("result"))
        if answer.get("id") == _QUESTION and (cause or "state" in result):
            self.answers = "always"
        if cause and answer.get("id") == _QUESTION:
            mend = f"it has no cover {self._channel} ({cause}); check its profile, and `channel`"
            self.unfit = {"lift": mend, "tilt": mend}
            self.tell(News({"lift": None, "tilt": None}))
        elif cause:
            self.tell(News(refusal=cause))
        else:
            self._hear(result, whole=True, old=False)

    def _hear_event(self, report: Report) -> None:
        status = table(json_object(report).get("params")).get(f"cover:{self._channel}")
        self._hear(table(status), whole=False, old=report.old)

    def _hear(self, status: dict[str, Any], *, whole: bool, old: bool) -> None:
        """An event holds only what has changed."""
        if whole and "pos_control" in status:
            self._status = {"slat": "slat_pos" in status}
        elif not status.keys() & {"state", "current_pos", "slat_pos", "pos_control", "errors"}:
            return
        self._status = known = self._status | status
        errors = known.get("errors")
        self.error = (
            f"it reports {', '.join(map(str, errors))[:200]}" if isinstance(errors, list) and errors else None
        )
        if known.get("pos_control") is False or known.get("state") == "calibrating":
            self.unfit = dict.fromkeys(
                _KEYS, "it is not calibrated; run the calibration in the Shelly's settings"
            )
        elif known.get("current_pos", 0) is None:
            self.unfit = dict.fromkeys(_KEYS, "it has lost its position; open or close it fully once")
        elif known.get("slat") is False and "slat_pos" not in known:
            self.unfit = {"tilt": "its slat control is off; enable that in the Shelly's settings"}
        else:
            self.unfit = {}
        values = picked(status, tilt="slat_pos", lift="current_pos")
        self.tell(News(values, is_moving(status.get("state")), old))

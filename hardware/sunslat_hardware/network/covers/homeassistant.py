"""Any cover entity of Home Assistant's."""

from sunslat_hardware.network.covers.device import Device, News, Part, Values, is_moving
from sunslat_hardware.network.links import EntityState, HomeAssistant

_SET_POSITION, _STOP, _STOP_TILT, _SET_TILT_POSITION = 4, 8, 64, 128
"""Bits of `supported_features`."""
_ATTRIBUTES: dict[Part, str] = {"lift": "current_position", "tilt": "current_tilt_position"}
_KEYS: dict[Part, str] = {"lift": "position", "tilt": "tilt_position"}


class HomeAssistantCover(Device):
    """A call succeeds whether or not anything moves, so only the entity's attributes count."""

    def __init__(self, home_assistant: HomeAssistant, entity: str) -> None:
        super().__init__(entity)
        self._link = home_assistant
        self._unavailable = False
        self._features = ~0

    def listen(self) -> None:
        self._link.listen(self.name, self._hear)

    def problem(self) -> str | None:
        return self._link.problem(self.name) or (
            "it is unavailable in Home Assistant" if self._unavailable else None
        )

    def silence(self, part: Part) -> str:
        return f"its {_ATTRIBUTES[part]} is unknown to Home Assistant"

    def go(self, values: Values) -> None:
        for part, value in values.items():
            self._call(f"set_cover_{_KEYS[part]}", **{_KEYS[part]: round(value)})

    def stop(self, part: Part) -> None:
        if part == "tilt" and self._features & _STOP_TILT:
            self._call("stop_cover_tilt")
        elif self._features & _STOP:
            self._call("stop_cover")

    def run_to_end(self, *, highest: bool) -> None:
        self._call("open_cover" if highest else "close_cover")

    def _call(self, service: str, **data: int) -> None:
        self._link.call(f"cover.{service}", self.name, data, lambda cause: self.tell(News(refusal=cause)))

    def _hear(self, entity: EntityState) -> None:
        was_unavailable, self._unavailable = self._unavailable, entity.state == "unavailable"
        if self._unavailable:
            self.tell(News(back=True))
            return
        features = entity.attributes.get("supported_features")
        self._features = features if isinstance(features, int) else ~0
        needs: dict[Part, int] = {"lift": _SET_POSITION, "tilt": _SET_TILT_POSITION}
        self.unfit = {
            part: f"it does not support set_cover_{_KEYS[part]}"
            for part, bit in needs.items()
            if not self._features & bit
        }
        # The state on connecting is no retained message: Home Assistant vouches for it, unless it guesses.
        guessed = entity.attributes.get("assumed_state") is True
        if guessed and self.echoes is None:
            self.echoes = True
        values = {part: entity.attributes.get(name) for part, name in _ATTRIBUTES.items()}
        self.tell(
            News(
                values,
                is_moving(entity.state),
                old=entity.old and guessed,
                back=entity.old or was_unavailable,
            )
        )

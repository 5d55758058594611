"""Read one input once, to check its config."""

import asyncio
import time
from dataclasses import dataclass

from sunslat.config.root import Config
from sunslat.errors import InputError
from sunslat.service.inputs.plausible import uses_of
from sunslat.service.inputs.state import InputState, reader_for
from sunslat_hardware.network.links import EntityState, Links, Report


@dataclass(frozen=True)
class InputSample:
    kind: str
    value: float
    """After `scale` and `offset`. For a running total, the total."""
    retained: bool = False
    """The broker had stored it, so it does not show that the sensor is alive."""


async def read_once(config: Config, name: str, links: Links, seconds: float) -> InputSample:
    """The first value of an input with a `topic` or an `entity`. Raises InputError with the cause."""
    table, use = config.inputs[name], uses_of(config)[name]
    state = InputState(table, use, reader_for(table, use.kind), 0)
    samples: list[InputSample] = []
    causes = [f"nothing came within {seconds:g} s"]

    def take(given: Report | EntityState) -> None:
        try:
            if isinstance(given, EntityState):
                samples.append(InputSample(use.kind, state.checked(state.reader.from_entity(given))))
            elif (raw := state.reader.from_payload(given.payload)) is not None:
                samples.append(InputSample(use.kind, state.checked(raw), retained=given.old))
            elif len(causes) == 1:
                causes.append("only other stations were heard; check `match`")
        except ValueError as error:
            causes.append(str(error))

    if table.entity:
        links.home_assistant.listen(table.entity, take)
    elif table.topic:
        links.broker.listen(table.topic, take)
    else:
        raise InputError(f"{name} is on a local sensor, and not on the network")
    deadline = time.monotonic() + seconds
    while not samples and time.monotonic() < deadline:  # noqa: ASYNC110
        await asyncio.sleep(0.05)
    if samples:
        return samples[-1]
    problem = links.home_assistant.problem(table.entity) if table.entity else links.broker.problem
    raise InputError(f"no value from {table.origin}: {problem or causes[-1]}")

"""Why `whole-room` has taken an option, in words that hold no changing numbers."""

from sunslat.physics.room.model import RoomModel
from sunslat.physics.unit import Array
from sunslat.tracking.strategies.whole_room.needs import Needs
from sunslat.tracking.strategies.whole_room.options import GLARES, RAISED, USUAL, Options
from sunslat.tracking.strategies.whole_room.steering import TURN_WORTH


def explain(
    options: Options, scores: Array, chosen: int, room: RoomModel, needs: Needs, other_lux: float, usual: str
) -> str:
    """The reason for the option `chosen`, of one sample's options. `usual` is the usual strategy's reason."""
    lifts, top = options.lifts, options.lifts[RAISED]
    is_up = lifts[chosen] > lifts.min()

    def gain(over: int) -> str:
        lighting, heat = (watts[over] - watts[chosen] for watts in options.costs(room, needs, other_lux))
        if needs.heat_price < 0:
            for_heat = "for warmth" + ", which saves heating" * bool(room.heating)
        else:
            for_heat = "to keep the room cool" + ", which saves cooling" * bool(room.cooling)
        saved = {
            "for daylight, which saves lighting": lighting,
            for_heat: heat,
            "for the cells' power": options.power_w[chosen] - options.power_w[over],
        }
        return max(saved, key=lambda words: saved[words])

    if is_up and chosen != USUAL:
        raised = "Raised" if lifts[chosen] == top else "Partly raised"
        waits = scores[lifts < lifts[chosen]].min() < scores[chosen]
        reason = (
            f"{raised} until lowering is worth the move" if waits else f"{raised} {gain(int(lifts.argmin()))}"
        )
    elif scores[chosen] >= GLARES:
        reason = "No pose keeps all glare out: letting in the least"
    elif needs.occupied and options.breach[chosen]:
        reason = "As open as it can be without glare"
    elif chosen == USUAL:
        reason = usual
    elif needs.occupied and options.breach[USUAL]:
        reason = f"Turned to keep {'glare out' if options.breach[USUAL] >= GLARES else 'the view open'}"
    else:
        reason = f"{'Turned' if lifts[chosen] == lifts[USUAL] else 'Lowered'} {gain(USUAL)}"
    if lifts[chosen] < top and scores[RAISED] >= GLARES:
        reason += "; lowered against glare"
    elif lifts[chosen] < top and scores[RAISED] < scores[chosen] - TURN_WORTH:
        reason += "; waiting before it is raised"
    return reason if needs.occupied else f"The room is empty. {reason}"

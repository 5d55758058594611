"""Huang's Table 2, his misalignment figures and his prices."""

from sunslat.physics.sun import Site
from sunslat.physics.unit import AxisRange, Cells, Elements, Frame, Unit
from sunslat.study.climate import Climate, clear_year
from sunslat.study.design.price import Prices, price
from sunslat.study.design.three_position import best_angles, misalignment, yield_of
from validation.tables import COMPARED, against, markdown

TRACKER = Unit(
    frame=Frame(1, 1, None),
    elements=Elements(1, 1, 1, 1),
    axes={"yaw": AxisRange(-90, 90)},
    cells=Cells(count=1),
    optics="isotropic",
)
# By latitude: slope, stop and switching angle; MJ/m² with tracking and without.
PAPER = {25: ((22, 50, 25), 10289, 8263), 45: ((36, 50, 25), 8871, 7149), 65: ((44, 52, 26), 6429, 5047)}


def sky(latitude: float, minutes: float = 10) -> Climate:
    return clear_year(Site(latitude, 0, sun_model="ashrae"), "hottel", minutes)


def megajoules(climate: Climate, angles: tuple[int, int, int]) -> float:
    """The irradiation on the tracker in MJ/m², for a slope, a stop and a switching angle."""
    return 3.6 * yield_of(TRACKER, angles, climate, "irradiation_kwh_m2")


def table() -> str:
    rows, gains = [], {}
    for latitude, (angles, tracking, fixed) in PAPER.items():
        climate, place = sky(latitude), f"latitude {latitude}°"
        moving, still = megajoules(climate, angles), megajoules(climate, (angles[0], 0, 0))
        best, gains[latitude] = best_angles(TRACKER, climate, "irradiation_kwh_m2"), moving / still
        rows += [
            against(f"{place}: tracking at the paper's angles, MJ/m²", tracking, moving),
            against(f"{place}: fixed at the same slope, MJ/m²", fixed, still),
            against(f"{place}: gain, %", 100 * (tracking / fixed - 1), 100 * (moving / still - 1), 1),
            against(f"{place}: best slope, °", angles[0], best.slope),
            against(f"{place}: best stop, °", angles[1], best.stop),
            against(f"{place}: best switching angle, °", angles[2], best.switch),
            [
                f"{place}: gain of our angles over the paper's, %",
                "",
                f"{360 * best.tracking / moving - 100:.1f}",
                "",
            ],
        ]
    near, far = misalignment(TRACKER, PAPER[25][0], sky(25), (15, 35), "irradiation_kwh_m2")
    rows += [
        [
            "latitude 25°: loss at 15° off south, %",
            "under 2",
            f"{100 * near:.1f}",
            "met" if near < 0.02 else "missed",
        ],
        against("latitude 25°: loss at 35° off south, %", 5, 100 * far, 1),
        against("tracking and a reflector that adds 23 %: gain, %", 56, 100 * (1.23 * gains[25] - 1), 1),
    ]
    for dollars, cut in ((5, 26.3), (3, 19.9)):
        for name, gain in (("the paper's", 0.56), ("our", 1.23 * gains[25] - 1)):
            found = price(200, gain, Prices(per_watt=dollars)).reduction
            rows.append(
                against(
                    f"price cut at 200 Wp and {dollars} USD a watt, with {name} gain, %", cut, 100 * found, 1
                )
            )
    return markdown(COMPARED, rows)

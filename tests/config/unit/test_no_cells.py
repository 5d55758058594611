import numpy as np
import pytest

from sunslat.errors import InputError
from sunslat.physics.light import Light
from sunslat.physics.model import power, predict
from sunslat.physics.sun import Sun
from sunslat.physics.unit import Unit
from support.configs import SITE, config_of


def table_of(keys):
    return config_of(f"{SITE}\n[units.office]\nsimulated = {{}}\n{keys}").units["office"]


@pytest.mark.parametrize("keys", ["cells = false", "cells = { count = 0 }"])
def test_a_blind_without_cells_yields_nothing_and_shades_as_one_with_them(keys):
    table = table_of(keys)
    scene = Sun(35, 160), Light(800, 100), {"tilt": [0, 45, 90, 120]}
    plain, solar = predict(table.build_unit(), *scene), predict(Unit(), *scene)

    assert not table.build_unit().has_cells
    assert plain.power_w.tolist() == power(table.build_unit(), *scene).tolist() == [0] * 4
    assert plain.lit.shape == (4, 30, 0)
    np.testing.assert_allclose(plain.leaked_beam, solar.leaked_beam, atol=1e-6)
    np.testing.assert_allclose(plain.openness, solar.openness)
    assert table.model_dump()["cells"] is False
    assert table.warnings() == []


@pytest.mark.parametrize(
    ("keys", "message"),
    [
        ('cells = false\nstrategy = "perpendicular"', 'strategy: "perpendicular" turns cells to the sun'),
        ("cells = true", "cells: give a table"),
        ("cells = { count = 0, iph = 1 }", "cells.count: 0 means no cells; remove iph"),
        (
            "cells = false\nframe = { width = 1, height = 1 }",
            "cells: a unit without cells is a window's blind",
        ),
    ],
)
def test_mistakes_about_having_no_cells_are_named(keys, message):
    with pytest.raises(InputError, match=message):
        table_of(keys)

"""Which variants a grid has, and which grids are refused."""

import re
from datetime import date

import pytest

from sdf_assets.compare.grid import make_grid, parse
from sdf_core.errors import UserError
from sdf_core.method import Method


def grid_of(*options):
    return make_grid(Method(rates={"box_min_strikes": 7}), parse(options))


def test_a_grid_has_every_combination_and_keeps_the_other_settings():
    grid = grid_of("screens.min_volume=500,1", " spanning.grid_width = 4, 5.5")
    assert grid.table.rows() == [(500, 4), (500, 5.5), (1, 4), (1, 5.5)]
    assert [(each.screens.min_volume, each.spanning.grid_width) for each in grid.methods] == grid.table.rows()
    assert {each.rates.box_min_strikes for each in grid.methods} == {7}
    assert grid.own_variant == 2


@pytest.mark.parametrize(
    ("option", "values", "labels"),
    [
        ("estimation.orders=[4],[2, 4],[]", [(4,), (2, 4), ()], ["[4]", "[2,4]", "[]"]),
        ("estimation.daily=true,False", [True, False], ["true", "false"]),
        ('screens.monotonicity="skip",cut', ["skip", "cut"], ["skip", "cut"]),
        ("scoring.start=2012-01-01", [date(2012, 1, 1)], ["2012-01-01"]),
        ("spanning.grid_width=4.0,6", [4, 6], ["4", "6"]),
    ],
)
def test_values_take_the_type_of_their_setting(option, values, labels):
    grid = grid_of(option)
    section, name = grid.keys[0].split(".")
    assert [getattr(getattr(each, section), name) for each in grid.methods] == values
    assert grid.labels == [[label] for label in labels]


@pytest.mark.parametrize(
    ("options", "message"),
    [
        (["screens.min_volum=1,2"], "unknown key. Did you mean screens.min_volume?"),
        (["min_volume=1,2"], "Did you mean screens.min_volume?"),
        (["screens.min_volume"], "write a setting and its values"),
        (["screens.min_volume=1,many"], "screens.min_volume=many: Input should be a valid integer"),
        (["screens.min_volume=1,,2"], "screens.min_volume=: Input should be a valid integer"),
        (["spanning.grid_width=4,400"], "spanning.grid_width=400: Input should be less than or equal to 12"),
        (["spanning.grid_width=4,4.0"], "a value is given twice"),
        (["screens.min_days=7", "screens.min_days=8"], "names screens.min_days twice"),
        (["estimation.horizons=30,60"], "each value of this setting is a list"),
        (["compute.workers=1,2"], "no setting of [compute] is used to compute a score"),
        (["market.underlying=SPX,NDX"], "describes the market whose quotes were loaded"),
        ([], "at least one setting"),
        (
            [f"screens.{name}={','.join(map(str, range(1, 41)))}" for name in ("min_days", "min_volume")],
            "1,600 variants (40 × 40)",
        ),
    ],
)
def test_a_grid_that_makes_no_sense_is_refused(options, message):
    with pytest.raises(UserError, match=re.escape(message)):
        grid_of(*options)

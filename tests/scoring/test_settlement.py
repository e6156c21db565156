from datetime import date

import polars as pl
import pytest

from sdf_core.market.settlement import terminal_levels
from sdf_core.method import Method

PRICES = dict.fromkeys(["spot", "close", "index_level", "settlement_value"], pl.Float64)


@pytest.mark.parametrize(
    ("prices", "overnight", "prefer_closes", "expected"),
    [
        ((100, 101, 102, None), False, False, (100, 100)),
        ((100, 101, 102, None), False, True, (101, 101)),
        ((100, None, 102, None), False, True, (100, 100)),
        ((None, 101, 102, None), False, False, (101, 101)),
        ((100, 101, 102, None), True, False, (101, 101)),
        ((100, None, 102, None), True, False, (102, 102)),
        ((100, 101, 102, 103), False, False, (100, 103)),
        ((None, None, None, 103), False, False, (None, 103)),
        ((100, None, None, None), True, True, (None, None)),
    ],
)
def test_order_of_preference(prices, overnight, prefer_closes, expected):
    levels = pl.DataFrame([prices], PRICES, orient="row")
    levels = levels.with_columns(trade_date=date(2020, 1, 17), overnight=overnight)
    method = Method(estimation={"prefer_closes": prefer_closes})
    assert terminal_levels(levels, method).select("level", "am_level").row(0) == expected

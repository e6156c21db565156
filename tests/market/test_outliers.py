"""One mistyped price moves neither the rates nor the premia. The chains have Black prices at 20%."""

from datetime import timedelta

import numpy as np
import polars as pl
import pytest
from pytest import approx
from scipy.stats import siegelslopes

from sdf_core.columns import QUOTE_KEY
from sdf_core.market.neighbours import neighbours_line
from sdf_core.market.verdicts import outlier_quotes, screen_counts
from sdf_core.method import Method
from tests.market.chains import DAY, METHOD, analyse, black_slice, chain, out_of_the_money, row

PAPER = Method(screens={"outliers": False})
STRIKES = np.arange(850.0, 1151, 10)
WHOLE = chain(*(black_slice(days, strikes=STRIKES) for days in (21, 35, 63)))


def contract(days, strike, side):
    return pl.all_horizontal(
        pl.col("expiry") == DAY + timedelta(days), pl.col("strike") == strike, pl.col("option_type") == side
    )


def mistyped(quotes, days, strike, side, factor):
    return quotes.with_columns(
        pl.col("mid") * pl.when(contract(days, strike, side)).then(factor).otherwise(1)
    )


def volatility(found):
    return row(found.terms, horizon_days=30)["variance"] ** 0.5


def rejected(found):
    return found.smiles.drop_nulls("rejected_by")["strike", "option_type", "rejected_by"].rows()


@pytest.mark.parametrize("factor", [0.1, 0.5, 10])
@pytest.mark.parametrize(("strike", "side"), [(1000, "P"), (1010, "C"), (950, "P"), (950, "C"), (1050, "P")])
def test_a_mistyped_quote_alone_is_rejected_and_the_volatility_stays(strike, side, factor):
    found = analyse(mistyped(WHOLE, 35, strike, side, factor))
    assert rejected(found) == [(strike, side, "outlier")]
    assert volatility(found) == approx(0.2, abs=1e-4)
    assert found.rates["spot"][0] == approx(1000, rel=1e-7)

    named = row(outlier_quotes(found.smiles, found.rates), strike=strike)
    assert named["expected_price"] == approx(WHOLE.filter(contract(35, strike, side))["mid"].item(), rel=1e-5)
    counts = dict(screen_counts(found.clean, found.rates, found.smiles)["screen", "n_quotes"].rows())
    assert counts["outlier"] == 1 and sum(counts.values()) == len(WHOLE)


def test_the_papers_screens_keep_the_bad_quote_and_reject_its_good_neighbours():
    found = analyse(mistyped(WHOLE, 35, 1000, "P", 0.15), PAPER)
    assert {verdict for _, _, verdict in rejected(found)} == {"not_monotone"}
    assert volatility(found) < 0.18


@pytest.mark.parametrize(
    ("side", "name", "ending"),
    [("P", "put", "where the nearest strikes have 20.0%."), ("C", "call", "parity implies {true:.4g}.")],
)
def test_the_reason_names_the_quote_and_its_witness(side, name, ending):
    true = WHOLE.filter(contract(35, 950, side))["mid"].item()
    found = analyse(mistyped(WHOLE, 35, 950, side, 0.1))
    reason = outlier_quotes(found.smiles, found.rates)["reason"].item()
    assert reason.startswith(f"The 950 {name} of 2022-07-06 is priced at {true / 10:.6g}, ")
    assert reason.endswith(ending.format(true=true))


def smile_chain(volatilities, days=180):
    """One slice with the given volatility at each strike. Whole slices around it give it a forward."""
    points = (out_of_the_money(black_slice(days, each, [float(k)])) for k, each in volatilities.items())
    return chain(black_slice(days - 30, strikes=STRIKES), *points, black_slice(days + 30, strikes=STRIKES))


def skew(strike):
    return 0.2 + (1000 - strike) / 2500


SPARSE = smile_chain({strike: skew(strike) for strike in (700, 900, 950, 1050, 1150)})


@pytest.mark.parametrize(
    ("strike", "side", "factor"),
    [(700, "P", 10), (700, "P", 100), (900, "P", 0.1), (1050, "C", 3), (1150, "C", 0.1)],
)
def test_a_straight_smile_keeps_its_bounds_whichever_price_is_lost(strike, side, factor):
    """Without the quote, the puts would go flat from 900, and the calls would be too few."""
    found = analyse(mistyped(SPARSE, 180, strike, side, factor))
    assert rejected(found) == [(strike, side, "outlier")]
    assert found.smiles["stand_in"].drop_nulls().item() == approx(skew(strike), rel=1e-5)
    assert found.moments["cyl"].to_list() == approx(analyse(SPARSE, PAPER).moments["cyl"], rel=1e-4)


def test_a_price_too_high_to_have_a_volatility_gets_a_stand_in_too():
    found = analyse(mistyped(SPARSE, 180, 1050, "C", 100))
    assert rejected(found) == [(1050, "C", "no_volatility")]
    assert found.smiles["stand_in"].drop_nulls().item() == approx(skew(1050), rel=1e-5)


def test_a_mistyped_strike_does_not_lengthen_the_wing():
    strike = pl.when(contract(180, 900, "P")).then(90.0).otherwise("strike")
    found = analyse(SPARSE.with_columns(strike=strike).sort(QUOTE_KEY))
    assert rejected(found) == [(90, "P", "outlier")]
    assert found.moments["cyl"].to_list() == approx(analyse(SPARSE, PAPER).moments["cyl"], rel=1e-4)


def test_stand_ins_cannot_make_up_a_whole_side():
    quotes = smile_chain({strike: skew(strike) for strike in (800, 850, 900, 950, 1050, 1100)})
    found = analyse(mistyped(mistyped(quotes, 180, 1050, "C", 50), 180, 1100, "C", 100))
    assert found.moments["status"].to_list() == ["ok", "thin_slice", "ok"]
    assert found.smiles["stand_in"].is_null().all()


@pytest.mark.parametrize(
    ("volatilities", "culprit"),
    [
        ({900: 0.25, 910: 0.6, 1050: 0.15, 1060: 0.145}, 910),  # The 900 put is out of line too.
        ({500: 0.5, 800: 0.55, 1050: 0.2, 1100: 0.17, 1150: 0.145}, 800),  # It is little above the 500 put.
    ],
)
def test_the_bad_quote_of_a_small_slice_is_blamed_and_not_its_neighbour(volatilities, culprit):
    assert rejected(analyse(smile_chain(volatilities))) == [(culprit, "P", "outlier")]


def test_a_wing_that_grows_steeper_is_kept():
    curved = {800: 0.3, 900: 0.2, 950: 0.16} | {k: 0.14 - (k - 1000) / 1e4 for k in range(1020, 1101, 20)}
    assert rejected(analyse(smile_chain(curved))) == []


def test_the_line_through_the_neighbours_is_siegels():
    x, y = np.array([0.0, 1, 3, 4, 7, 9]), np.array([2.0, 1, 5, 30, 6, 11])
    with np.errstate(invalid="ignore"):
        found = neighbours_line(x, y, np.array([0, 6]), np.arange(6))
    assert found == approx([siegelslopes(np.delete(y, i), np.delete(x - x[i], i))[1] for i in range(6)])


def test_the_last_quote_of_a_wing_is_judged_too():
    assert rejected(analyse(mistyped(WHOLE, 63, 850, "P", 10))) == [(850, "P", "outlier")]


def test_two_bad_quotes_do_not_vouch_for_each_other():
    quotes = mistyped(mistyped(WHOLE, 35, 980, "P", 0.1), 35, 970, "P", 0.1)
    assert rejected(analyse(quotes)) == [(970, "P", "outlier"), (980, "P", "outlier")]


def test_a_steep_smile_with_wide_gaps_loses_nothing():
    strikes = [500.0, 700, 900, 950, 1000, 1020, 1050, 1100]
    steep = chain(*(black_slice(60, 0.15 - 0.7 * np.log(k / 1000), [k]) for k in strikes))
    assert rejected(analyse(steep)) == []


@pytest.mark.parametrize(
    ("days", "side", "factor"), [(30, "P", 0.1), (120, "C", 0.1), (120, "P", 10), (360, "C", 10)]
)
@pytest.mark.parametrize("n_pairs", [1, 2, 3, 5])
def test_the_rates_and_forwards_of_thin_slices_withstand_a_slip(n_pairs, days, side, factor):
    """The slice of `days` has a call and a put at only a few strikes, and the others at two each."""

    def thin(days, n_pairs):
        paired = pl.col("strike").is_in([1000.0, 1020, 980, 1040, 960][:n_pairs])
        out_of_the_money = (pl.col("option_type") == "C") == (pl.col("strike") > 1000)
        return black_slice(days, strikes=STRIKES).filter(paired | out_of_the_money)

    quotes = chain(*(thin(each, n_pairs if each == days else 2) for each in (30, 60, 120, 240, 360)))
    rates = analyse(mistyped(quotes, days, 1000, side, factor)).rates
    assert rates["rate"].to_list() == approx([0.05] * 5, abs=1e-5)
    assert rates["forward"].to_numpy() == approx(
        1000 * np.exp(0.03 * rates["days"].to_numpy() / 365), rel=5e-4
    )


def test_a_slip_in_one_expiry_does_not_cost_the_next_its_only_pair():
    strikes = {30: [980.0, 1000, 1020], 60: [980.0, 1000, 1020], 200: [980.0, 1000], 300: [1000.0]}
    quotes = chain(*(black_slice(days, strikes=each) for days, each in strikes.items()))
    assert analyse(mistyped(quotes, 200, 1000, "P", 10)).rates["n_pairs"].to_list() == [3, 3, 1, 1]


@pytest.mark.parametrize(("side", "factor"), [("P", 10), ("C", 10), ("C", 0.1)])
@pytest.mark.parametrize("days", [70, 100, 190])
def test_a_slip_in_a_lone_pair_leaves_the_other_lone_pairs_and_every_forward(days, side, factor):
    """With four forwards on the day, a bad one bends the line by which each of the others is judged."""
    strikes = {35: [980.0, 1000, 1020], 70: [1000.0], 100: [1000.0], 190: [1000.0]}
    slices = [black_slice(each, strikes=paired) for each, paired in strikes.items()]
    unpaired = black_slice(150, strikes=[900.0]).filter(option_type="P")
    rates = analyse(mistyped(chain(*slices, unpaired), days, 1000, side, factor)).rates
    assert rates["n_pairs"].to_list() == [3, days != 70, days != 100, 0, days != 190]
    assert rates["forward"].to_numpy() == approx(1000 * np.exp(0.03 * rates["days"].to_numpy() / 365))


@pytest.mark.parametrize(
    ("days", "method", "rate", "found"),
    [(20, METHOD, -0.5, -0.02), (20, METHOD, 0.5, 0.12), (20, PAPER, 0.5, 0.5), (360, METHOD, 0.5, 0.5)],
)
def test_an_unusual_rate_needs_a_box_spread_that_can_show_it(days, method, rate, found):
    """Over 20 days, a rate of 50% changes the price of this box by about one point of the index."""
    quotes = black_slice(days, strikes=[980.0, 1020], rate=rate, dividends=rate)
    assert analyse(quotes, method).rates["rate"].item() == approx(found, abs=1e-5)


@pytest.mark.parametrize("rate", [-0.01, 0.1])
def test_parity_passes_every_sound_pair_at_any_usual_rate(rate):
    strikes = np.arange(300.0, 2001, 100)
    quotes = chain(*(black_slice(days, 0.5, strikes, rate=rate) for days in (180, 360, 720, 1800)))
    assert analyse(quotes).rates["n_pairs"].to_list() == [len(strikes)] * 4

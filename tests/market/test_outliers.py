"""One mistyped price moves neither the rates nor the premia. The chains have Black prices at 20%."""

from datetime import timedelta

import numpy as np
import polars as pl
import pytest
from pytest import approx

from sdf_core.market.verdicts import outlier_quotes, screen_counts
from sdf_core.method import Method
from tests.market.chains import DAY, analyse, black_slice, chain, row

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


@pytest.mark.parametrize("rate", [-0.01, 0.1])
def test_parity_passes_every_sound_pair_at_any_usual_rate(rate):
    strikes = np.arange(300.0, 2001, 100)
    quotes = chain(*(black_slice(days, 0.5, strikes, rate=rate) for days in (180, 360, 720, 1800)))
    assert analyse(quotes).rates["n_pairs"].to_list() == [len(strikes)] * 4

"""Each daily check, on either side of its threshold."""

from datetime import date

import pytest

from sdf_assets.health.checks import CHECKS
from sdf_core.review.settings import Health
from tests.health.judging import FIRST, HEALTH, LAST, METHOD, failing_days, failures, findings, review

TODAY, YESTERDAY = f"trade_date = '{LAST}'", "trade_date = '2024-02-08'"


def count(screen, n_quotes, when=TODAY):
    return f"UPDATE screen_counts SET n_quotes = {n_quotes} WHERE screen = '{screen}' AND {when};"


def rates(change, when=TODAY):
    return f"UPDATE implied_rates SET {change} WHERE {when};"


def lose_horizon(when):
    return f"UPDATE term_structures SET variance = NULL WHERE horizon_days = 360 AND {when};"


def fit(change, signal="tvs4", month="2024-02-01"):
    where = f"signal = '{signal}' AND fit_date = '{month}' AND horizon_days > 30"
    return f"UPDATE sdf_fits SET {change} WHERE {where};"


def premium(change, signal="tvs4", when=TODAY):
    return f"UPDATE equity_premia SET {change} WHERE signal = '{signal}' AND horizon_days = 90 AND {when};"


def repeat(expiries):
    """Today's prices at these expiries become those of three days ago. Each has as many quotes as days."""
    return f"UPDATE price_checksums SET checksum = checksum - 3000 WHERE {TODAY} AND n_quotes IN {expiries};"


def move(level, volatility=0.2, close="NULL"):
    return (
        rates(f"spot = {level}")
        + f"UPDATE chains SET index_level = NULL; UPDATE index_levels SET close = {close} WHERE {TODAY};"
        + f"UPDATE term_structures SET variance = {volatility**2} WHERE {TODAY};"
    )


NO_FIT_YET = "UPDATE equity_premia SET annualized = NULL, status = 'no_fit_yet' WHERE signal = 'tvs4';"

FAULTS = [
    ("quote_counts", count("kept", 159), "159 of 759 quotes passed the screens, against 400 of 1,000"),
    ("quote_counts", count("in_the_money", 0) + count("too_short", 0) + count("kept", 349), "349 of 399"),
    ("quote_counts", count("kept", 9, "true"), "9 of 609"),
    (
        "rejected_share",
        count("no_bid", 300),
        "29% of quotes were rejected for a faulty price (mostly no_bid)",
    ),
    ("rejected_share", count("no_bid", 3000, "true"), "80% of quotes"),
    ("repeated_day", repeat((30, 360)), "repeats that of 2024-02-06: 81% of its prices"),
    # Six daily deviations at a volatility of 20% are 6 × 0.2/√252 = 7.56%, and 5000·exp(−0.0756) = 4636.
    ("index_move", move(4630), "7.4% below its level of 2024-02-08. It may be another index's chain."),
    ("implied_spot", move(5000, close=4600), "8.70% above the close"),
    ("implied_spot", rates("spot = 4940, forward = 4955"), "1.20% below the index that its file states."),
    ("implied_spot", rates("spot = 4940"), "4,940.00, is 1.20% below the index that its file states"),
    ("implied_spot", f"UPDATE index_levels SET close = 4000 WHERE {TODAY}", "25.00% above the close"),
    ("implied_spot", rates("spot = 5030, overnight = true"), "the prices look overnight"),
    ("plausible_rates", rates("rate = 0.3"), "a rate of 30.00% (outside"),
    ("plausible_rates", rates("rate = -0.02 + 1e-15"), "a rate of -2.00% (at the edge of"),
    ("plausible_rates", rates("dividend_yield = -0.1", f"{TODAY} AND days = 360"), "yield of -10.00% (out"),
    ("horizons_covered", lose_horizon(TODAY), "2 of 3 horizons, with no usable expiry at 360 days"),
    ("horizons_covered", "UPDATE term_structures SET variance = NULL", "0 of 3 horizons"),
    ("fit_converged", fit("status = 'no_minimum', a0 = NULL"), "did not converge"),
    ("fit_conditioned", fit("status = 'singular_weight_matrix', condition_number = NULL"), "singular"),
    ("fit_conditioned", fit("condition_number = 1e11"), "nearly singular weighting matrix at 90, 360 days"),
    ("fit_within_bounds", fit("status = 'at_bound'"), "at the bound of ±50 at 90, 360 days"),
    ("stable_premium", premium("status = 'unstable', annualized = -1"), "unstable at 90 days"),
    ("stable_premium", NO_FIT_YET + premium("status = 'unstable'", "tvs4_published"), "at 90 days"),
    ("signal_jump", premium("annualized = 0.13"), "tvs4 premium at 90 days jumped from 6.0% to 13.0% a year"),
    ("signal_jump", premium("annualized = -0.05"), "from 6.0% to -5.0%"),
    ("signal_jump", NO_FIT_YET + premium("annualized = 0.2", "tvs4_published"), "tvs4_published premium"),
]

HARMLESS = {
    "two fifths of the usual quotes": count("kept", 160),
    "one expiry that has not moved": repeat((360, 0)),
    "a move of just under six deviations": move(4640),
    "a crash that raises the volatility": move(4000, volatility=0.7),
    "a crash that the close confirms": move(4000, close=4000),
    "options that trade on after the close of a crash": move(4750, volatility=0.46, close=4600),
    "more quotes": count("kept", 4000),
    "a rise in faulty prices of 19 points": count("no_bid", 250),
    "a vendor that always lists many unquoted strikes": count("no_bid", 750, "true"),
    "a spot 0.8% from the index": rates("spot = 4960"),
    "a stray spot beside a forward that agrees with the index": rates("spot = 4900, forward = 5020"),
    "a spot that was not implied": rates("spot = 4000, spot_source = 'index'"),
    "an index stated as zero": "UPDATE chains SET index_level = 0",
    "wild rates at short expiries": rates("rate = 0.9", f"{TODAY} AND days < 360"),
    "no dividend yield": rates("dividend_yield = NULL"),
    "a horizon that the vendor never has": lose_horizon("true"),
    "too short a history to fit": fit("status = 'too_few_observations', a0 = NULL"),
    "a bad fit of another signal": fit("status = 'at_bound', condition_number = 1e12", "tvs6"),
    "a bad fit of last month": fit("status = 'not_converged'", month="2024-01-01"),
    "another signal that is unstable": premium("status = 'unstable'", "tvs4_published"),
    "a large move of a large premium": premium("annualized = 0.3", when="true") + premium("annualized = 0.5"),
    "a small premium that triples": premium("annualized = 0.01", when="true") + premium("annualized = 0.03"),
    "the return from an unstable day": premium("annualized = -1, status = 'unstable'", when=YESTERDAY),
    "the first day of a fit": premium("annualized = NULL", when=f"NOT {TODAY}") + premium("annualized = 0.2"),
}


def test_a_healthy_warehouse_is_judged_and_passes(db):
    assert failures(db, since=FIRST) == {}
    judged = {name: finding.day for name, finding in findings(db).items() if finding.check.daily}
    assert judged == {name: LAST for name, *_ in FAULTS}
    assert len(judged) == sum(check.daily for check in CHECKS)


@pytest.mark.parametrize(("name", "fault", "words"), FAULTS, ids=[name for name, *_ in FAULTS])
def test_a_fault_fails_its_own_check_and_no_other(db, name, fault, words):
    db.connection.execute(fault)
    failed = failures(db)
    assert list(failed) == [name]
    assert words in failed[name].message
    assert failed[name].day == LAST


@pytest.mark.parametrize("change", HARMLESS.values(), ids=HARMLESS)
def test_what_is_no_fault_passes(db, change):
    db.connection.execute(change)
    assert failures(db) == {}


@pytest.mark.parametrize(("in_sample", "stand_in"), [(False, "tvs4_published"), (True, "martin")])
def test_a_jump_is_sought_in_what_is_shown_for_an_unstable_premium(db, in_sample, stand_in):
    db.connection.execute(premium("status = 'unstable'") + premium("annualized = 0.2", "martin"))
    db.connection.execute(premium(f"annualized = 0.3, in_sample = {in_sample}", "tvs4_published"))
    assert failures(db)["signal_jump"].message.startswith(f"The {stand_in} premium at 90 days jumped")


def test_a_fit_that_fails_is_replaced_and_reported_on_the_first_day_of_its_month(db):
    db.connection.execute(fit("status = 'not_converged'"))
    [finding] = failures(db, since=FIRST).values()
    assert finding.message == "The tvs4 fit of 2024-02-01 did not converge at 90, 360 days."
    assert finding.day == date(2024, 2, 1)
    shown = db.query(f"SELECT signal FROM headline_premia WHERE {TODAY} ORDER BY horizon_days")
    assert shown["signal"].to_list() == ["tvs4", "tvs4_published", "tvs4_published"]


def test_thresholds_are_settings(db):
    db.connection.execute(rates("rate = 0.3, spot = 4900"))
    assert failures(db, health=Health(rate_range=(0, 0.5), max_spot_gap=0.03)) == {}


def test_a_range_reports_its_latest_failure_and_counts_the_rest(db):
    db.connection.execute(rates("spot = 4900", "trade_date IN ('2024-01-10', '2024-02-05')"))
    assert failures(db) == {}
    finding = findings(db, since=date(2024, 1, 8))["implied_spot"]
    assert (finding.passed, finding.day) == (False, date(2024, 2, 5))
    assert finding.message.endswith("It fails on 2 of 24 days, first on 2024-01-10.")
    assert finding.numbers["gap_to_close"] == pytest.approx(-0.02)
    assert list(failures(db, day=date(2024, 1, 10))) == ["implied_spot"]


def test_a_verdict_depends_on_no_later_day_and_not_on_the_range_asked_for(db):
    from_february = "trade_date >= '2024-02-01'"
    db.connection.execute(count("kept", 150, from_february) + lose_horizon(from_february))
    db.connection.execute(premium("annualized = 0.2", when=from_february))
    not_holding = Health(hold_suspect_days=False)  # a suspect day would have no headline that could jump
    review(db, health=not_holding)
    whole = failing_days(db, METHOD, HEALTH, FIRST, LAST)
    day = date(2024, 2, 1)
    on_the_day = [failure for failure in whole if failure[0] == day]
    assert whole[: len(on_the_day)] == on_the_day
    assert [check.name for _, check, _ in on_the_day] == ["quote_counts", "horizons_covered", "signal_jump"]
    assert failing_days(db, METHOD, HEALTH, day, day) == on_the_day
    for table in ("chains", "screen_counts", "term_structures", "equity_premia"):
        db.execute(f"DELETE FROM {table} WHERE trade_date > ?", [day])
    review(db, health=not_holding)
    assert failing_days(db, METHOD, HEALTH, FIRST, LAST) == on_the_day

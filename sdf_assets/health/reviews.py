"""The checks that decide whether a day is suspect. They repeat the rulings behind `day_reviews`."""

from collections.abc import Iterator
from dataclasses import fields

from sdf_assets.health.scope import Scope, Verdict
from sdf_core.review.rules import Day, Rule

_CONSEQUENCES = {
    "suspect": " The day is held back: load a better file, or run `sdfmon accept --date {day}`.",
    "accepted": " The day was accepted all the same.",
}


def judge(rule: Rule, scope: Scope) -> Iterator[Verdict]:
    for row in scope.days("FROM day_reviews WHERE trade_date BETWEEN $1 AND $2"):
        day = Day(**{field.name: row[field.name] for field in fields(Day)})
        if ruling := rule(day, scope.health):
            consequence = "" if ruling.passed else _CONSEQUENCES.get(row["status"], "")
            yield Verdict(
                day.trade_date,
                ruling.passed or row["status"] == "accepted",
                ruling.message + consequence.format(day=day.trade_date),
                {name: value for name, value in ruling.numbers.items() if value is not None},
            )

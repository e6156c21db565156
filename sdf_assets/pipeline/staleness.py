"""Which partitions are stale, and which ones a change makes stale."""

import json
from collections.abc import Sequence
from datetime import date, timedelta

import polars as pl

from sdf_assets.pipeline.periods import Coverage, longest_reach, merged
from sdf_assets.pipeline.steps import STEPS, Stage, Step
from sdf_assets.store import headlines, ledger
from sdf_assets.store.database import Database
from sdf_assets.tables.declaration import Period, Reach
from sdf_core.method import Method


class Plan:
    """Compares the ledger with the partitions that the data and the settings call for.

    Make a new one after loading or removing data.
    """

    def __init__(self, db: Database, method: Method) -> None:
        self.db, self.method = db, headlines.with_order_of_home(db, method)
        chain_days = db.query("SELECT trade_date FROM chains ORDER BY 1").to_series()
        self.coverage = Coverage(
            chain_days, db.value("SELECT max(trade_date) FROM index_levels"), self.method
        )

    def version(self, step: Step) -> str:
        """What the ledger must hold for a partition of this table to be up to date."""
        return (
            step.formula.fingerprint(self.method, self.coverage.first_fit) if step.formula else ledger.LOADED
        )

    def wanted(self, step: Step) -> pl.Series:
        return self.coverage.wanted(step)

    def stale(self, step: Step) -> pl.Series:
        """Partitions that are missing or outdated, and computed ones whose rows are no longer called for."""
        entries, wanted = ledger.entries(self.db, step.name), self.wanted(step)
        current = entries.filter(version=self.version(step))["day"]
        outdated = wanted.filter(~wanted.is_in(current.implode()))
        if not step.formula:
            return outdated
        filled = entries.filter(pl.col("digest") != 0)["day"]
        return outdated.append(filled.filter(~filled.is_in(wanted.implode()))).sort()

    def due(self, stage: Stage, first: date, last: date, force: bool) -> pl.Series:
        """What a run over a range computes: the stale partitions in it, or with `force` all of them.

        A cumulative table cannot skip a stale partition, so the run also takes all those before the range.
        """
        step, stale = stage[0], pl.concat(map(self.stale, stage)).unique().sort()
        days = pl.concat([stale, self.wanted(step)]).unique().sort() if force else stale
        earlier = stale.filter(stale < first) if step.cumulative else stale.clear()
        return earlier.append(days.filter(days.is_between(first, last)))

    def mark_computed(self, step: Step, days: pl.Series) -> None:
        """Days that were only emptied stay unmarked, so that they are computed if they are wanted again."""
        wanted = days.filter(days.is_in(self.wanted(step).implode()))
        ledger.mark_computed(self.db, step.name, wanted, self.version(step))

    def is_done(self) -> bool:
        return all(self.stale(step).is_empty() for step in STEPS)

    def reasons(self) -> list[str]:
        """Sentences that say why history is about to be computed again, if settings or formulas changed."""
        published = self.db.property("method")
        if not published or not self.db.value("SELECT count(*) FROM equity_premia"):
            return []
        before = headlines.with_order_of_home(self.db, Method.model_validate_json(published))
        old, new = (json.loads(method.model_dump_json()) for method in (before, self.method))
        stored = json.loads(published)  # it lacks the settings that a later version has added
        reasons = [
            f"the setting {section}.{name} is {json.dumps(value)}, and was {json.dumps(old[section][name])}"
            for section, values in new.items()
            for name, value in values.items()
            if name in stored.get(section, ()) and value != old[section][name]
        ]
        if tables := self._with_new_formulas(before):
            reasons.append(f"this version of sdfmon adds or changes the tables {', '.join(tables)}")
        if not reasons or self.is_done():
            return []
        return [
            f"Recomputing history, because {'; '.join(reasons)}.",
            "Any published premium that changes will be listed in the table signal_revisions.",
        ]

    def invalidate_dependents(self, source: Step, changed: Sequence[date]) -> None:
        """Mark as stale whatever has read the `changed` partitions of `source`."""
        computed = ledger.computed_since(self.db, min(changed)) if changed else set()
        readers = [step for step in STEPS if source in step.inputs and step.name in computed]
        ledger.invalidate(self.db, {step.name: self._readers(step, source, changed) for step in readers})

    def _with_new_formulas(self, published: Method) -> list[str]:
        """The tables that would be stale throughout even with the data and settings that were published."""
        days = self.db.query("SELECT DISTINCT trade_date FROM equity_premia").to_series()
        first_fit = Coverage(days, None, published).first_fit
        versions = dict(self.db.rows("SELECT asset, list(DISTINCT version) FROM partitions GROUP BY asset"))
        return [
            step.name
            for step in STEPS
            if step.formula
            and versions.get(step.name) != [None]  # these are stale because their inputs have changed
            and step.formula.fingerprint(published, first_fit) not in versions.get(step.name, [])
        ]

    def _readers(self, step: Step, source: Step, changed: Sequence[date]) -> list[Period]:
        """The periods in which the partitions of `step` read one of the `changed` ones of `source`."""
        # A month's partition is dated its first day, and reads only the days before that.
        delay = timedelta(days=step.monthly and not source.monthly)
        served = [Period(day, _month_end(day) if source.monthly else day) for day in changed]
        if step.inputs[source] is Reach.HISTORY or step.cumulative:
            return [Period(min(changed) + delay, date.max)]
        if step.inputs[source] is Reach.SAME_DAY:
            return merged(served)
        periods = [Period(first + delay, last + longest_reach(self.method)) for first, last in served]
        first_fit = self.coverage.first_fit
        if step.formula and "first_fit" in step.formula.parameters and first_fit and min(changed) < first_fit:
            # σ̄ is a mean over the days before the first fit, and sets the CVS strikes of all later ones.
            periods.append(Period(first_fit, date.max))
        return merged(periods)


def force(db: Database, first: date, last: date) -> None:
    """Have every computed partition from `first` to `last` computed again."""
    starts = {step.name: first.replace(day=1) if step.monthly else first for step in STEPS if step.inputs}
    ledger.invalidate(db, {name: [(start, last)] for name, start in starts.items()})


def _month_end(first_of_month: date) -> date:
    return (first_of_month + timedelta(days=31)).replace(day=1) - timedelta(days=1)

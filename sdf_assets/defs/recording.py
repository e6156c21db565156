"""Tells Dagster which partitions have new rows, once those rows are published.

The ledger notes when each partition was published, and the Dagster instance keeps the time up to which it has
been told. So an instance catches up by itself after a killed run, after an update that used another instance,
and after its history was reset.

A record costs more than a thin day's mathematics, and decades of all tables would double a backfill's time.
So the older days of a long range are put in a backlog, which the service works off when it next runs.
"""

import time
from collections.abc import Iterator, Mapping, Sequence
from datetime import UTC, date, datetime

import dagster as dg
import polars as pl
from pydantic import BaseModel

from sdf_assets.defs import metadata
from sdf_assets.defs.event_log import batching
from sdf_assets.defs.names import Names
from sdf_assets.health.checks import Finding
from sdf_assets.pipeline.staleness import Plan
from sdf_assets.pipeline.steps import STEPS, Step
from sdf_assets.tables.declaration import Period

LONG_RANGE = 600  # partitions; of a longer range, only the newest are recorded at once
NEWEST = 120  # as many as the UI plots
ALWAYS_WHOLE = "equity_premia"  # users' assets are built on it
LISTED_IN_THE_RUN = 31  # of each table; Dagster holds a run's events in memory, so the rest belong to no run
BACKLOG_SECONDS = 60  # after this a run leaves the rest to the next one, so that a new file need not wait
BACKLOG_SLICE = 2000

_VERSION_1_UPDATES = dg.RunsFilter(tags={"sdfmon/update": "true"})


class Told(BaseModel):
    """What a Dagster instance has been told of a home."""

    published_until: datetime = datetime.min
    chains: Period | None = None  # from the first chain to the last; no other days are recorded
    backlog: dict[str, Period] = {}
    failed_checks: list[str] = []


def recorded_state(instance: dg.DagsterInstance, names: Names) -> str:
    """The instance's `Told` as JSON, or the empty string if it has none."""
    return instance.daemon_cursor_storage.get_cursor_values({_key(names)}).get(_key(names), "")


class Records:
    """What one Dagster instance knows of one warehouse, and the events that bring it up to date."""

    def __init__(self, plan: Plan, instance: dg.DagsterInstance, names: Names) -> None:
        self.plan, self.instance, self.names = plan, instance, names
        days = plan.coverage.chain_days
        self.chains = Period(days[0], days[-1]) if len(days) else None
        stored = recorded_state(instance, names)
        self.told = Told.model_validate_json(stored) if stored else self._told_by_version_1()
        if names.key(STEPS[0].name) not in instance.get_asset_keys():  # the event log was wiped or deleted
            self.told = Told(failed_checks=self.told.failed_checks)

    def lack_partitions(self) -> bool:
        return self.chains is not None and self._last_publication() > self.told.published_until

    def have_backlog(self) -> bool:
        return bool(self.told.backlog)

    def lack_findings(self, findings: Sequence[Finding]) -> bool:
        return _failed(findings) != self.told.failed_checks

    def catch_up(self, computed: Mapping[Step, pl.Series]) -> Iterator[dg.AssetMaterialization]:
        """Record the partitions that were just `computed`, and those published since the last time."""
        with batching(self.instance):
            for step in STEPS:
                due = self._due(step, computed.get(step, pl.Series(dtype=pl.Date)))
                if len(due) > LONG_RANGE and step.name != ALWAYS_WHOLE:
                    older, due = due["day"][:-NEWEST], due[-NEWEST:]
                    owed = [older[0], older[-1], *self.told.backlog.get(step.name, ())]
                    self.told.backlog[step.name] = Period(min(owed), max(owed))
                for place, event in enumerate(self._materializations(step, due)):
                    if place < len(due) - LISTED_IN_THE_RUN:
                        self.instance.report_runless_asset_event(event)
                    else:
                        yield event
        self.told.published_until, self.told.chains = self._last_publication(), self.chains
        self._save()

    def work_off_backlog(self, log: dg.DagsterLogManager) -> Iterator[dg.AssetMaterialization]:
        deadline, backlog = time.monotonic() + BACKLOG_SECONDS, self.told.backlog
        log.info("Recording older partitions. They were computed before, and are not computed again.")
        for step in STEPS:
            if step.name not in backlog or time.monotonic() > deadline:
                continue
            entries = self._entries(step, self.chains)
            owed = entries.filter(pl.col("day").is_between(*backlog.pop(step.name)))
            with batching(self.instance):
                while len(owed):
                    for event in self._materializations(step, owed[:BACKLOG_SLICE]):
                        self.instance.report_runless_asset_event(event)
                    owed = owed[BACKLOG_SLICE:]
                    if len(owed) and time.monotonic() > deadline:
                        backlog[step.name] = Period(owed["day"][0], owed["day"][-1])
                        break
                # The UI describes an asset by its last record, which should be of its newest partition.
                yield from self._materializations(step, entries[-1:])
            self._save()

    def evaluations(self, findings: Sequence[Finding]) -> Iterator[dg.AssetCheckEvaluation]:
        for finding in findings:
            yield dg.AssetCheckEvaluation(
                self.names.key(finding.check.table),
                finding.check.name,
                finding.passed,
                metadata.of_finding(finding),
                severity=metadata.severity(finding),
            )
        self.told.failed_checks = _failed(findings)
        self._save()

    def _due(self, step: Step, computed: pl.Series) -> pl.DataFrame:
        """The ledger's entries that are news to the instance."""
        day, before = pl.col("day"), self.told.chains
        # The days of chains that were removed are recorded once more, as the empty days that they now are.
        ends = [*(self.chains or ()), *(before or ())]
        entries = self._entries(step, Period(min(ends), max(ends)) if ends else None)
        if before is None:
            return entries
        return entries.filter(
            day.is_in(computed.implode())
            | (pl.col("published_at") > self.told.published_until)
            | ~day.is_between(_first_partition(step, before), before.last)
        )

    def _entries(self, step: Step, period: Period | None) -> pl.DataFrame:
        return self.plan.db.query(
            "SELECT day, digest, published_at FROM partitions WHERE asset = ? AND day BETWEEN ? AND ? "
            "ORDER BY day",
            [step.name, period and _first_partition(step, period), period and period.last],
        )

    def _materializations(self, step: Step, entries: pl.DataFrame) -> Iterator[dg.AssetMaterialization]:
        if entries.is_empty():
            return
        key, label = self.names.key(step.name), metadata.label(self.plan.method)
        described = metadata.of_partitions(self.plan, step, entries["day"][0], entries["day"][-1])
        for day, digest in entries.select(pl.col("day").cast(pl.String), "digest").iter_rows():
            yield dg.AssetMaterialization(
                key,
                partition=day,
                metadata=label | described.get(day, {}),
                tags={"dagster/data_version": f"{digest % 2**64:x}"},
            )

    def _last_publication(self) -> datetime:
        return self.plan.db.value("SELECT max(published_at) FROM partitions") or datetime.min

    def _told_by_version_1(self) -> Told:
        """Version 1.0 kept no account of this, but each of its updates recorded all that it had computed."""
        runs = [] if self.names.prefix else self.instance.get_run_records(_VERSION_1_UPDATES, limit=1)
        if not runs:
            return Told()
        ended = runs[0].update_timestamp.astimezone(UTC).replace(tzinfo=None)
        return Told(published_until=ended, chains=self.chains)

    def _save(self) -> None:
        self.instance.daemon_cursor_storage.set_cursor_values({_key(self.names): self.told.model_dump_json()})


def _first_partition(step: Step, period: Period) -> date:
    return period.first.replace(day=1) if step.monthly else period.first


def _failed(findings: Sequence[Finding]) -> list[str]:
    return [f"{finding.check.name}: {finding.message}" for finding in findings if not finding.passed]


def _key(names: Names) -> str:
    return names.of("sdfmon_told")

"""An update: load what has arrived, compute what is stale, publish it, and tell Dagster.

It is one Dagster run, whether the command line or the daemon starts it. Dagster hears of a partition only
after its rows are published, so that nothing which the news triggers can read older rows.
"""

import sys
from collections.abc import Callable, Iterator, Sequence
from dataclasses import dataclass, field
from datetime import UTC, datetime
from functools import cached_property, partial
from pathlib import Path
from typing import Protocol

import dagster as dg
import polars as pl

from sdf_assets.alerts import announcing
from sdf_assets.cache import recall_exchange
from sdf_assets.defs import metadata
from sdf_assets.defs.names import Names
from sdf_assets.defs.recording import Records
from sdf_assets.defs.runs import fail_dead_runs, purge_old_runs
from sdf_assets.feeds.fetch import Fetch
from sdf_assets.health.checks import Finding
from sdf_assets.home import Home
from sdf_assets.ingest.settings import Input
from sdf_assets.pipeline import publishing
from sdf_assets.pipeline.compute import compute
from sdf_assets.pipeline.loading import intake, loader
from sdf_assets.pipeline.loading.arrivals import Arrival
from sdf_assets.pipeline.staleness import Plan
from sdf_assets.pipeline.steps import STEPS, Stage, Step, stages
from sdf_assets.signal import day_signal
from sdf_assets.signal.day import published_method
from sdf_assets.store import snapshot
from sdf_assets.store.database import Database

Event = dg.AssetMaterialization | dg.AssetCheckEvaluation


class UpdateProgress(Protocol):
    """Receives progress events during an update."""

    def expect(self, task: str, total: int) -> None: ...
    def step(self, task: str, amount: float) -> None: ...
    def loaded(self, outcome: loader.Outcome) -> None: ...


@dataclass
class Update:
    """One update of a home. The caller must hold the warehouse's write lock.

    Load files or change the warehouse first. Then call `finish`, or `compute_and_publish` inside a run.
    """

    db: Database
    home: Home
    instance: dg.DagsterInstance
    progress: UpdateProgress
    names: Names = field(default_factory=Names)
    outcomes: list[loader.Outcome] = field(default_factory=list)

    def __post_init__(self) -> None:
        loader.check_market(self.db, self.home)
        recall_exchange(self.home.settings.market.calendar)
        fail_dead_runs(self.instance, self.names)

    def load(self, arrivals: Sequence[Arrival]) -> None:
        names = {self.home.name_of(arrival.path) for arrival in arrivals}
        if arrivals:
            self.progress.expect("files", len(arrivals))
        for arrival in arrivals:
            self.outcomes.append(
                loader.load(self.db, self.home, arrival, names, partial(self.progress.step, "files"))
            )
            self.progress.loaded(self.outcomes[-1])

    def gather(
        self, options: Input, settle_seconds: float, feeds: bool = True
    ) -> tuple[list[Fetch], list[Path]]:
        """Load the feeds and the inbox. Gives the days that the feeds lack, and the unfinished files."""
        fetched, lacking = intake.from_feeds(self.db, self.home) if feeds else ([], [])
        dropped, unfinished = intake.new_in_inbox(self.db, self.home, options, settle_seconds)
        self.load([*fetched, *dropped])
        return lacking, unfinished

    def finish(self) -> list[Finding]:
        """Do the rest in a run of this process, and give the checks' findings. No news, no run."""
        intake.forget_refusals(self.db, self.home)
        if (
            publishing.is_published(self.db, self.home)
            and self._plan.is_done()
            and not self._records.lack_partitions()
            and not self._records.lack_findings(self._findings)
        ):
            announcing.announce_state(self.db, self.home, self._findings)
        else:
            job = update_job(self.names, lambda context: self.compute_and_publish(context.log))
            quiet = {"loggers": {"console": {"config": {"log_level": "CRITICAL"}}}}
            job.execute_in_process(quiet, self.instance)
        return self._findings

    def compute_and_publish(self, log: dg.DagsterLogManager, with_backlog: bool = False) -> Iterator[Event]:
        """Bring the home up to date, and yield what the run is to record. See `Records` for the backlog."""
        db, home, records = self.db, self.home, self._records
        intake.forget_refusals(db, home)
        for sentence in self._plan.reasons():
            print(sentence, file=sys.stderr, flush=True)
            log.info(sentence)
        with snapshot.copying_ahead(home.warehouse, db) as copy:
            computed = self._compute(log)
            is_news = not publishing.is_published(db, home)
            if is_news:
                self.progress.expect("publishing", 1)
                publishing.publish(db, home, copy)
        is_recorded = is_news or bool(computed) or records.lack_partitions()
        if is_recorded:
            yield from records.catch_up(computed)
            yield self._output("latest_signal", metadata.of_signal(day_signal(db), home.settings.method))
        if is_news:
            if home.settings.service.report and not self._plan.coverage.chain_days.is_empty():
                write_report(db, home)
                yield self._output("report", metadata.of_report(home))
            self.progress.step("publishing", 1)
        announcing.announce_state(db, home, self._findings)
        publishing.mark_delivered(db, home)

        has_purged = purge_old_runs(self.instance, self.names, home.settings.service.keep_runs_days)
        if with_backlog and records.have_backlog():
            is_recorded = True
            yield from records.work_off_backlog(log)
        # Time alone can change a finding, as when no chain arrives.
        if is_recorded or has_purged or records.lack_findings(self._findings):
            yield from records.evaluations(self._findings)

    @cached_property
    def _plan(self) -> Plan:
        """Use it only once everything is loaded."""
        return Plan(self.db, self.home.settings.method)

    @cached_property
    def _records(self) -> Records:
        return Records(self._plan, self.instance, self.names)

    @cached_property
    def _findings(self) -> list[Finding]:
        """Use them only once everything is published."""
        return publishing.findings(self.db, self.home)

    def _compute(self, log: dg.DagsterLogManager) -> dict[Step, pl.Series]:
        """Compute every stale partition, and give the days that were computed of each table."""
        computed: dict[Step, pl.Series] = {}
        for steps, days in self._stale_in_order():
            log.info(
                f"Computing {', '.join(step.name for step in steps)} from {days[0]} to {days[-1]}: "
                f"{len(days):,} of the partitions are new, or have new inputs or settings."
            )
            for step in steps:
                self.progress.expect(step.name, len(days))
            compute(self._plan, steps, days, self.home.settings.compute, self.progress.step)
            for step in steps:
                self._plan.mark_computed(step, days)
                computed[step] = days
        return computed

    def _stale_in_order(self) -> Iterator[tuple[Stage, pl.Series]]:
        """The next tables to compute, and their stale days. Each must be computed before the next is taken.

        Tables of one stage that are stale on the same days come together, as they do on a new day.
        """
        for stage in stages(STEPS):
            waiting = list(stage)
            while waiting:
                together = [waiting.pop(0)]
                days = self._plan.stale(together[0])
                if days.is_empty():
                    continue
                while waiting and self._plan.stale(waiting[0]).equals(days):
                    together.append(waiting.pop(0))
                yield tuple(together), days

    def _output(self, asset: str, entries: metadata.Entries) -> dg.AssetMaterialization:
        return dg.AssetMaterialization(self.names.key(asset), metadata=entries)


def write_report(db: Database, home: Home) -> None:
    from sdf_assets.report import page  # slow to import, and not every run makes a report

    page.write_report(db, published_method(db) or home.settings.method, home.report_file, datetime.now(UTC))


def update_job(
    names: Names,
    work: Callable[[dg.OpExecutionContext], Iterator[Event]],
    resource_keys: set[str] | None = None,
) -> dg.JobDefinition:
    """The job `update`, whose one step does `work`."""

    @dg.op(name=names.of("load_and_compute"), out={}, required_resource_keys=resource_keys)
    def load_and_compute(context: dg.OpExecutionContext):  # type: ignore[no-untyped-def]
        yield from work(context)

    @dg.job(
        name=names.of("update"),
        description="Loads the inbox and the feeds, computes all that is stale, and publishes it.",
        tags=names.run_tags,
        executor_def=dg.in_process_executor,
    )
    def update() -> None:
        load_and_compute()

    return update

"""Load what has arrived, materialise what is stale, and publish: for the command line and the daemon."""

import sys
from collections.abc import Sequence
from dataclasses import dataclass, field
from datetime import date, timedelta
from functools import partial
from itertools import takewhile
from pathlib import Path
from typing import Any, Protocol

import dagster as dg
from dagster._core.storage.tags import ASSET_PARTITION_RANGE_END_TAG, ASSET_PARTITION_RANGE_START_TAG

from sdf_assets.alerts import announcing
from sdf_assets.defs import assets, checks
from sdf_assets.defs.ranges import longest_range
from sdf_assets.defs.runs import UPDATE_TAG, fail_dead_runs, process_tags
from sdf_assets.feeds.fetch import Fetch
from sdf_assets.health.checks import Finding
from sdf_assets.home import Home
from sdf_assets.ingest.settings import Input
from sdf_assets.pipeline import publishing
from sdf_assets.pipeline.loading import intake, loader
from sdf_assets.pipeline.loading.arrivals import Arrival
from sdf_assets.pipeline.periods import merged
from sdf_assets.pipeline.staleness import Plan
from sdf_assets.pipeline.steps import STEPS, Step
from sdf_assets.store.database import Database
from sdf_assets.tables.declaration import Period

MOST_RANGES = 3  # a run has a fixed cost, so many short ranges are joined


class Watcher(Protocol):
    """Is told how an update is going."""

    def expect(self, task: str, total: int) -> None: ...
    def step(self, task: str, amount: float) -> None: ...
    def loaded(self, outcome: loader.Outcome) -> None: ...


@dataclass
class Update:
    """Needs the warehouse's lock, which `db` stands for."""

    db: Database
    home: Home
    instance: dg.DagsterInstance
    watcher: Watcher
    outcomes: list[loader.Outcome] = field(default_factory=list)

    def __post_init__(self) -> None:
        loader.check_market(self.db, self.home)
        fail_dead_runs(self.instance)

    def load(self, arrivals: Sequence[Arrival]) -> None:
        names = {self.home.name_of(arrival.path) for arrival in arrivals}
        if arrivals:
            self.watcher.expect("files", len(arrivals))
        for arrival in arrivals:
            self.outcomes.append(
                loader.load(self.db, self.home, arrival, names, partial(self.watcher.step, "files"))
            )
            self.watcher.loaded(self.outcomes[-1])

    def gather(
        self, options: Input, settle_seconds: float, feeds: bool = True
    ) -> tuple[list[Fetch], list[Path]]:
        """Load the feeds and the inbox. Gives the days that the feeds lack, and the unfinished files."""
        fetched, lacking = intake.from_feeds(self.db, self.home) if feeds else ([], [])
        dropped, unfinished = intake.new_in_inbox(self.db, self.home, options, settle_seconds)
        self.load([*fetched, *dropped])
        return lacking, unfinished

    def finish(self) -> list[Finding]:
        """Compute all that is stale, publish it, and give the checks' findings."""
        db, home = self.db, self.home
        intake.forget_refusals(db, home)
        self._compute(Plan(db, home.settings.method))
        news = not publishing.is_published(db, home)
        if news:
            has_chains = db.value("SELECT count(*) FROM chains") > 0
            reports = [assets.report] if has_chains and home.settings.service.report else []
            self.watcher.expect("publishing", 1)
            self._materialize([assets.latest_signal, *reports, checks.health], {})
            self.watcher.step("publishing", 1)
        findings = publishing.findings(db, home)
        # Time alone can fail a check, as when no chain arrives.
        failed = " ".join(
            f"{finding.check.name}:{finding.message}" for finding in findings if not finding.passed
        )
        if failed != (db.property("failed_checks") or ""):
            if not news:
                self._materialize([checks.health], {})
            db.set_property("failed_checks", failed)
        announcing.announce_state(db, home, findings)
        publishing.mark_delivered(db, home)
        return findings

    def _compute(self, plan: Plan) -> None:
        for sentence in plan.reasons():
            print(sentence, file=sys.stderr, flush=True)
        for position, step in enumerate(STEPS):
            stale = plan.stale(step)
            if stale.is_empty():
                continue
            # Neighbours that are stale on the same days share runs, as on a new day.
            batch = list(
                takewhile(
                    lambda other: other.monthly == step.monthly and plan.stale(other).equals(stale),  # noqa: B023
                    STEPS[position:],
                )
            )
            for member in batch:
                self.watcher.expect(member.name, len(stale))
            definitions = assets.table_assets(batch, plan.method)
            for first, last in _ranges(step, stale.to_list(), longest_range(self.instance)):
                bounds = {
                    ASSET_PARTITION_RANGE_START_TAG: str(first),
                    ASSET_PARTITION_RANGE_END_TAG: str(last),
                }
                self._materialize(definitions, bounds)

    def _materialize(self, definitions: Sequence[dg.AssetsDefinition], tags: dict[str, str]) -> None:
        quiet: dict[str, Any] = {"loggers": {"console": {"config": {"log_level": "CRITICAL"}}}}
        dg.materialize(
            definitions,
            selection=dg.AssetSelection.all() | dg.AssetSelection.all_asset_checks(),
            instance=self.instance,
            resources={
                "home": self.home,
                "progress": dg.ResourceDefinition.hardcoded_resource(self.watcher.step),
            },
            tags={UPDATE_TAG: "true", **process_tags(), **tags},
            run_config=quiet,
        )


def _ranges(step: Step, stale: list[date], longest: timedelta) -> list[Period]:
    gap = 31 if step.monthly else 1
    while len(ranges := merged(((day, day) for day in stale), gap)) > MOST_RANGES:
        gap *= 2
    if step.monthly:
        return ranges
    return [
        Period(first + piece * longest, min(first + (piece + 1) * longest - timedelta(days=1), last))
        for first, last in ranges
        for piece in range((last - first) // longest + 1)
    ]

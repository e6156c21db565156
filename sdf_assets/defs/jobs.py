"""The named jobs: the update, and those that materialise chosen assets by hand."""

from collections.abc import Iterable, Iterator
from typing import Any

import dagster as dg

from sdf_assets.alerts import announcing
from sdf_assets.defs.names import Names
from sdf_assets.defs.resources import home_of
from sdf_assets.defs.update import Event, Update, update_job
from sdf_assets.pipeline.loading.loader import Outcome
from sdf_assets.pipeline.steps import STEPS

FEEDS_TAG = "sdfmon/feeds"  # an update with this set to "false" loads the inbox alone

AssetJob = Any  # Dagster does not export the type that `define_asset_job` returns


class _LoggedProgress:
    """Writes what was loaded to the run's log. The update itself logs what it computes."""

    def __init__(self, log: dg.DagsterLogManager) -> None:
        self.log = log

    def expect(self, task: str, total: int) -> None: ...
    def step(self, task: str, amount: float) -> None: ...

    def loaded(self, outcome: Outcome) -> None:
        if outcome.status == "refused":
            self.log.error(outcome.message)
        elif outcome.status == "loaded":
            self.log.info(" ".join([f"{outcome.file}: {outcome.message}", *outcome.notes]))


def service_update_job(names: Names) -> dg.JobDefinition:
    """The update that the sensor and the schedule start."""

    def load_and_compute(context: dg.OpExecutionContext) -> Iterator[Event]:
        home = home_of(context, names)
        home.inbox.mkdir(parents=True, exist_ok=True)
        with home.warehouse.writing() as db:
            update = Update(db, home, context.instance, _LoggedProgress(context.log), names)
            feeds = context.run.tags.get(FEEDS_TAG) != "false"
            lacking, _ = update.gather(home.settings.input, home.settings.service.settle_seconds, feeds)
            yield from update.compute_and_publish(context.log, with_backlog=True)
        for fetch in lacking:
            context.log.info(fetch.message)
        if failures := [fetch.message for fetch in lacking if fetch.outcome == "failed"]:
            raise dg.Failure(" ".join(failures))
        announcing.retract(home, {"failure"})

    return update_job(names, load_and_compute, {names.resource})


def asset_jobs(names: Names) -> list[AssetJob]:
    """Together they hold every asset. One job cannot hold both daily and monthly partitions."""
    days, months = ([step.name for step in STEPS if step.monthly == monthly] for monthly in (False, True))
    return [
        _asset_job(names, "recompute_days", days, "Computes the chosen days again from the stored quotes."),
        _asset_job(names, "recompute_months", months, "Computes the chosen months' fits again."),
        _asset_job(names, "publish", ["latest_signal", "report"], "Writes signal.json and the report again."),
    ]


def _asset_job(names: Names, name: str, assets: Iterable[str], description: str) -> AssetJob:
    """The steps share one process, because they take turns at the warehouse and each uses all cores."""
    return dg.define_asset_job(
        names.of(name),
        dg.AssetSelection.assets(*map(names.key, assets)),
        description=description,
        tags=names.run_tags,
        executor_def=dg.in_process_executor,
    )

"""One partitioned asset for each table, and the two that hand the results on."""

from collections.abc import Iterator, Sequence
from datetime import UTC, date, datetime

import dagster as dg

from sdf_assets.defs import metadata
from sdf_assets.defs.partitions import mapping, partitions_of
from sdf_assets.defs.ranges import record_range
from sdf_assets.defs.runs import UPDATE_TAG
from sdf_assets.pipeline import publishing
from sdf_assets.pipeline.compute import compute
from sdf_assets.pipeline.staleness import Plan
from sdf_assets.pipeline.steps import Stage, Step, stages
from sdf_core.method import Method


def table_assets(steps: Sequence[Step], method: Method) -> list[dg.AssetsDefinition]:
    return [_stage_assets(stage, method) for stage in stages(steps)]


def _stage_assets(stage: Stage, method: Method) -> dg.AssetsDefinition:
    @dg.multi_asset(
        name="own_day" if len(stage) > 1 else stage[0].name,
        specs=[_spec(step, method) for step in stage],
        can_subset=True,
        backfill_policy=dg.BackfillPolicy.single_run(),
        required_resource_keys={"home", "progress"},
    )
    def partitions(context) -> Iterator[dg.MaterializeResult]:  # type: ignore[no-untyped-def]
        home, keys = context.resources.home, context.partition_key_range
        first, last = date.fromisoformat(keys.start), date.fromisoformat(keys.end)
        chosen = tuple(step for step in stage if dg.AssetKey(step.name) in context.selected_asset_keys)
        with home.warehouse.writing() as db:
            plan = Plan(db, home.settings.method)
            days = plan.due(chosen, first, last, force=UPDATE_TAG not in context.run.tags)
            compute(plan, chosen, days, home.settings.compute, context.resources.progress)
            for step in chosen:
                key, entries = dg.AssetKey(step.name), metadata.of_partitions(plan, step, first, last)
                record_range(context, key, entries)
                yield dg.MaterializeResult(asset_key=key, metadata=metadata.label(home.settings.method))
                # Only now, so that a run killed before Dagster has its records is made up for.
                plan.mark_computed(step, days)

    return partitions


def _spec(step: Step, method: Method) -> dg.AssetSpec:
    return dg.AssetSpec(
        step.name,
        group_name=step.group,
        description=step.table.__doc__,
        deps=[
            dg.AssetDep(source.name, partition_mapping=mapping(step, source, method))
            for source in step.inputs
        ],
        partitions_def=partitions_of(step),
        code_version=step.code_version,
        kinds={"duckdb", "polars"},
        metadata=metadata.of_table(step.table),
        skippable=True,
    )


@dg.asset(
    group_name="outputs",
    deps=["equity_premia", "forecast_scores", "screen_counts"],
    code_version="1",
    kinds={"duckdb", "json"},
    required_resource_keys={"home"},
    output_required=False,
)
def latest_signal(context) -> Iterator[dg.MaterializeResult]:  # type: ignore[no-untyped-def]
    """Publishes warehouse/sdf.duckdb and signal.json, once no partition is stale."""
    home = context.resources.home
    with home.warehouse.writing() as db:
        if not Plan(db, home.settings.method).is_done():
            context.log.warning("Some partitions are stale, so publishing is left to the next update.")
            return
        signal = publishing.publish(db, home)
    yield dg.MaterializeResult(metadata=metadata.label(home.settings.method) | metadata.of_signal(signal))


@dg.asset(
    group_name="outputs",
    deps=[latest_signal],
    code_version="1",
    kinds={"html"},
    required_resource_keys={"home"},
)
def report(context) -> dg.MaterializeResult:  # type: ignore[no-untyped-def]
    """report.html: today's premium, how unusual it is, and whether it can be trusted."""
    from sdf_assets.report.page import write_report  # slow to import, and most runs make no report

    home = context.resources.home
    with home.warehouse.writing() as db:
        write_report(db, home.settings.method, home.settings.health, home.report_file, datetime.now(UTC))
    return dg.MaterializeResult(metadata={"path": dg.MetadataValue.path(home.report_file)})

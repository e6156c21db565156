"""One partitioned asset for each table, and the two assets that hand the results on."""

import inspect
import warnings
from collections.abc import Iterator
from datetime import date

import dagster as dg

from sdf_assets.defs import metadata
from sdf_assets.defs.names import Names
from sdf_assets.defs.partitions import Partitions, mapping
from sdf_assets.defs.resources import home_of
from sdf_assets.defs.update import write_report
from sdf_assets.pipeline import publishing
from sdf_assets.pipeline.compute import compute
from sdf_assets.pipeline.staleness import Plan
from sdf_assets.pipeline.steps import STEPS, Stage, Step, stages

# Each call of `add_asset_metadata` copies all earlier entries, so a long range must stop somewhere.
MOST_PARTITIONS_DESCRIBED = 2000


def table_assets(names: Names, partitions: Partitions) -> list[dg.AssetsDefinition]:
    with warnings.catch_warnings(category=dg.BetaWarning, action="ignore"):  # of single-run backfills
        return [_stage_assets(stage, names, partitions) for stage in stages(STEPS)]


def _stage_assets(stage: Stage, names: Names, partitions: Partitions) -> dg.AssetsDefinition:
    """This runs when a user materialises partitions. An update computes them without it: see update.py."""

    @dg.multi_asset(
        name=names.of(stage[0].name if len(stage) == 1 else f"{stage[0].name}_to_{stage[-1].name}"),
        specs=[_spec(step, names, partitions) for step in stage],
        can_subset=True,
        backfill_policy=dg.BackfillPolicy.single_run(),
        required_resource_keys={names.resource},
    )
    def recompute(context: dg.AssetExecutionContext) -> Iterator[dg.MaterializeResult]:
        home = home_of(context, names)
        first, last = map(date.fromisoformat, context.partition_key_range)
        chosen = tuple(step for step in stage if names.key(step.name) in context.selected_asset_keys)
        with home.warehouse.writing() as db:
            plan = Plan(db, home.settings.method)
            days = plan.due(chosen, first, last, force=True)
            if len(days) and days[0] < first:
                context.log.info(
                    f"Starting on {days[0]}, not on {first}: each day of {chosen[0].name} continues from the "
                    "day before, and the earlier days are out of date."
                )
            compute(plan, chosen, days, home.settings.compute, lambda *_: None)
            for step in chosen:
                plan.mark_computed(step, days)
            described = {step: metadata.of_partitions(plan, step, first, last) for step in chosen}
            if not plan.is_done():
                context.log.info(
                    "Some partitions that read these are out of date. The next update computes them."
                )
        for step, entries in described.items():
            key = names.key(step.name)
            for day in sorted(entries)[-MOST_PARTITIONS_DESCRIBED:]:
                context.add_asset_metadata(entries[day], asset_key=key, partition_key=day)
            yield dg.MaterializeResult(asset_key=key, metadata=metadata.label(home.settings.method))

    return recompute


def _spec(step: Step, names: Names, partitions: Partitions) -> dg.AssetSpec:
    return dg.AssetSpec(
        names.key(step.name),
        group_name=names.of(step.group),
        description=_description(step, names),
        deps=[
            dg.AssetDep(names.key(source.name), partition_mapping=mapping(step, source))
            for source in step.inputs
        ],
        partitions_def=partitions.of(step),
        code_version=step.code_version,
        kinds={"duckdb", "polars"},
        metadata=metadata.of_table(step.table, names.prefix),
        skippable=True,
    ).with_io_manager_key(names.io_manager)


def _description(step: Step, names: Names) -> str:
    paragraphs = [
        inspect.cleandoc(step.table.__doc__ or ""),
        f"The job `{names.of('update')}` keeps it up to date. The sensor `{names.of('inbox')}` starts that "
        f"job when a file arrives, and the schedule `{names.of('after_close')}` starts it after each close.",
    ]
    if step.monthly:
        paragraphs.append(
            "A month reads the days before it. So a backfill of some days that includes this asset also "
            "takes in the month after them."
        )
    return "\n\n".join(paragraphs)


def signal_asset(names: Names) -> dg.AssetsDefinition:
    read_by_others = {source for step in STEPS for source in step.inputs}
    results = [step.name for step in STEPS if step not in read_by_others]

    @dg.asset(
        key=names.key("latest_signal"),
        group_name=names.of("outputs"),
        deps=[names.key(name) for name in sorted({"equity_premia", *results})],
        code_version="1",
        kinds={"duckdb", "json"},
        required_resource_keys={names.resource},
        output_required=False,
    )
    def latest_signal(context: dg.AssetExecutionContext) -> Iterator[dg.MaterializeResult]:
        """Publishes warehouse/sdf.duckdb and signal.json, once no partition is stale."""
        home = home_of(context, names)
        with home.warehouse.writing() as db:
            if not Plan(db, home.settings.method).is_done():
                context.log.warning("Some partitions are stale, so publishing is left to the next update.")
                return
            signal = publishing.publish(db, home)
        yield dg.MaterializeResult(metadata=metadata.of_signal(signal, home.settings.method))

    return latest_signal


def report_asset(names: Names) -> dg.AssetsDefinition:
    @dg.asset(
        key=names.key("report"),
        group_name=names.of("outputs"),
        deps=[names.key("latest_signal")],
        code_version="1",
        kinds={"html"},
        required_resource_keys={names.resource},
    )
    def report(context: dg.AssetExecutionContext) -> dg.MaterializeResult:
        """report.html: today's premium, how unusual it is, and whether it can be trusted."""
        home = home_of(context, names)
        with home.warehouse.writing() as db:
            write_report(db, home)
        return dg.MaterializeResult(metadata=metadata.of_report(home))

    return report

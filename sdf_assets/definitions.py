"""The Dagster code location. It serves the home in SDFMON_HOME, or else the current folder."""

import dagster as dg

from sdf_assets.defs import assets, automation, checks
from sdf_assets.defs.runs import process_tags
from sdf_assets.home import Home
from sdf_assets.pipeline.steps import STEPS


def build_definitions(home: Home) -> dg.Definitions:
    @dg.resource
    def current_home(context: dg.InitResourceContext) -> Home:
        """A new one for each run and tick, so that a changed setting needs no restart."""
        if context.instance and context.run:
            context.instance.add_run_tags(context.run.run_id, process_tags())
        home.create()
        return Home(home.folder)

    tables = assets.table_assets(STEPS, home.settings.method)
    return dg.Definitions(
        assets=[*tables, assets.latest_signal, assets.report],
        asset_checks=[checks.health],
        jobs=[automation.update_job],
        sensors=[automation.inbox, automation.failed_runs],
        schedules=[automation.after_close(home.settings)],
        resources={
            "home": current_home,
            "home_at_start": dg.ResourceDefinition.hardcoded_resource(home),
            "progress": dg.ResourceDefinition.hardcoded_resource(lambda *_: None),
        },
        # One process: the steps of a run take turns at the warehouse anyway, and each uses all cores.
        executor=dg.in_process_executor,
    )


@dg.definitions
def defs() -> dg.Definitions:
    return build_definitions(Home())

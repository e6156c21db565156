"""The Dagster code location, and the function that puts a home into a code location of your own."""

import os
from collections.abc import Sequence
from pathlib import Path

import dagster as dg

from sdf_assets.cache import recall_exchange
from sdf_assets.defs import assets, automation, checks, jobs
from sdf_assets.defs.names import Names
from sdf_assets.defs.partitions import partitions_of
from sdf_assets.defs.resources import HomeResource, WarehouseIOManager, open_home
from sdf_assets.home import Home

__all__ = ["HomeResource", "build_definitions"]


def build_definitions(
    home: HomeResource | Home | str | os.PathLike[str], *, key_prefix: str | Sequence[str] = ()
) -> dg.Definitions:
    """One home's assets, checks, jobs, automation and resources, ready for `Definitions.merge`.

    Parameters
    ----------
    home
        The home's folder, or a `HomeResource` that names it.
    key_prefix
        With "spx", the asset `quotes` becomes spx/quotes, the job `update` becomes spx_update, and the
        resource `sdfmon` becomes spx_sdfmon. Homes that share a Dagster instance need different prefixes.
    """
    if not isinstance(home, HomeResource):
        home = HomeResource(folder=str((home if isinstance(home, Home) else Home(Path(home))).folder))
    names = Names((key_prefix,) if key_prefix and isinstance(key_prefix, str) else tuple(key_prefix or ()))
    opened = open_home(home)
    recall_exchange(opened.settings.market.calendar)
    update, asset_jobs = jobs.service_update_job(names), jobs.asset_jobs(names)
    return dg.Definitions(
        assets=[
            *assets.table_assets(names, partitions_of(opened)),
            assets.signal_asset(names),
            assets.report_asset(names),
        ],
        asset_checks=[checks.health_checks(names)],
        jobs=[update, *asset_jobs],
        sensors=[
            automation.inbox_sensor(names, update, asset_jobs, opened),
            automation.failure_sensor(names, opened.folder),
        ],
        schedules=[automation.after_close(names, update, opened.settings)],
        resources={names.resource: home, names.io_manager: WarehouseIOManager(home=home)},
    )


def code_location(home: Home, key_prefix: str = "") -> dg.Definitions:
    """A home by itself. A run's steps share one process, because they take turns at the warehouse anyway."""
    return dg.Definitions.merge(
        build_definitions(home, key_prefix=key_prefix), dg.Definitions(executor=dg.in_process_executor)
    )


@dg.definitions
def defs() -> dg.Definitions:
    """The home in SDFMON_HOME, or else the current folder."""
    return code_location(Home())

"""The resource that names a home, and the IO manager that hands its tables to other assets."""

from pathlib import Path
from typing import Any

import dagster as dg
import polars as pl
from pydantic import Field

from sdf_assets.defs.names import Names
from sdf_assets.defs.partitions import partitions_of
from sdf_assets.home import Home
from sdf_assets.pipeline.steps import STEPS
from sdf_assets.store import ledger
from sdf_assets.tables.schema import frame_schema


class HomeResource(dg.ConfigurableResource):
    """A home of sdfmon: the folder that holds one market's settings, inbox and warehouse."""

    folder: str = Field(description="The home's folder.")

    def daily_partitions(self) -> dg.TimeWindowPartitionsDefinition:
        """The partitions of the home's daily tables, for assets that are built on them."""
        return partitions_of(open_home(self)).daily

    def monthly_partitions(self) -> dg.TimeWindowPartitionsDefinition:
        """The partitions of the home's monthly tables."""
        return partitions_of(open_home(self)).monthly


def open_home(resource: HomeResource) -> Home:
    """Each call reads the settings afresh, so that a changed setting needs no restart."""
    folder = resource.folder
    return Home(Path(folder.get_value() or "" if isinstance(folder, dg.EnvVar) else folder))


def home_of(context: Any, names: Names) -> Home:
    """The home that a step or a sensor works on. The resource's key depends on the prefix."""
    return open_home(getattr(context.resources, names.resource))


class WarehouseIOManager(dg.ConfigurableIOManager):
    """Gives an asset the rows of the partitions that it depends on, as a polars or pandas frame."""

    home: HomeResource

    def handle_output(self, context: dg.OutputContext, obj: object) -> None:
        """There is nothing to do: each table's asset has stored its rows itself."""

    def load_input(self, context: dg.InputContext) -> object:
        [table] = [step.table for step in STEPS if step.name == context.asset_key.path[-1]]
        home, dated = open_home(self.home), pl.col(table.dated_by)
        # Rows that were just materialised in the UI are not published yet, so read the writer's own file.
        with home.warehouse.reading(bulk=True) as db:
            entries = ledger.entries(db, table.table_name())
            if context.has_asset_partitions:
                keys = context.asset_partition_keys
                entries = entries.filter(pl.col("day").cast(pl.String).is_in(keys))
            days = entries["day"]
            rows = db.read(table, days[0], days[-1]) if len(days) else frame_schema(table).to_frame()
        stale = entries.filter(pl.col("version").is_null(), pl.col("digest") != 0)["day"]
        if len(stale):
            raise dg.Failure(
                f"{table.table_name()} is out of date on {stale[0]}. Run the update of {home.folder}, and "
                "then this asset again."
            )
        rows = rows.filter(dated.is_in(days.implode()))
        wants_pandas = getattr(context.dagster_type.typing_type, "__module__", "").startswith("pandas")
        return rows.to_pandas() if wants_pandas else rows

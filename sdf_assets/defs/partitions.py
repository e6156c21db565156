"""Days and months, and how a partition maps to those that it reads."""

import dagster as dg

from sdf_assets.pipeline.periods import FIRST_PARTITION, longest_reach
from sdf_assets.pipeline.steps import Step
from sdf_assets.tables.declaration import Reach
from sdf_core.method import Method

# Closed days are empty successes: excluding them slows the UI tenfold and misleads backfills.
DAILY = dg.DailyPartitionsDefinition(start_date=str(FIRST_PARTITION), end_offset=1)
MONTHLY = dg.MonthlyPartitionsDefinition(start_date=str(FIRST_PARTITION), end_offset=1)


def partitions_of(step: Step) -> dg.TimeWindowPartitionsDefinition:
    return MONTHLY if step.monthly else DAILY


def mapping(step: Step, source: Step, method: Method) -> dg.PartitionMapping | None:
    """Offsets count partitions of `step`."""
    reach = step.inputs[source]
    if reach is Reach.SAME_DAY:
        return (
            dg.TimeWindowPartitionMapping(allow_nonexistent_upstream_partitions=True)
            if source.monthly
            else None
        )
    if step.monthly:  # the first fit's month reads all earlier days, and σ̄ carries them into every later one
        return dg.TimeWindowPartitionMapping(start_offset=-1200, end_offset=0 if source.monthly else -1)
    days = longest_reach(method).days if reach is Reach.RECENT else 36_525
    return dg.TimeWindowPartitionMapping(start_offset=-days)

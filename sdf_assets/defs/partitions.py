"""The daily and monthly partitions, and how those of one table map to those of another."""

import os
from datetime import UTC, datetime
from typing import NamedTuple

import dagster as dg

from sdf_assets.defs.listed_days import RELOADING_VARIABLE, listed_days
from sdf_assets.home import Home
from sdf_assets.pipeline.periods import FIRST_PARTITION
from sdf_assets.pipeline.steps import Step


class Partitions(NamedTuple):
    daily: dg.TimeWindowPartitionsDefinition
    monthly: dg.TimeWindowPartitionsDefinition

    def of(self, step: Step) -> dg.TimeWindowPartitionsDefinition:
        return self.monthly if step.monthly else self.daily


def partitions_of(home: Home) -> Partitions:
    """Every calendar day from the first chain on. Excluding closed days would slow the UI tenfold.

    The UI plots only the last 120 partitions, so a home whose chains ended long ago should end there too.
    That is safe only under `sdfmon ui`, which reloads the definitions as data arrives. Elsewhere the
    partitions go on to today, and an empty home starts in 1990, so that any data which comes has a partition.
    """
    reloading = RELOADING_VARIABLE in os.environ
    first, last = listed_days(home)
    today = datetime.now(UTC).date()
    first = first or (today if reloading else FIRST_PARTITION)
    last = last if reloading and last else today
    # The end is given as an offset from today, because the UI's plots take no notice of an end date.
    days_ago, months_ago = (today - last).days, 12 * (today.year - last.year) + today.month - last.month
    return Partitions(
        dg.DailyPartitionsDefinition(start_date=str(first), end_offset=1 - days_ago),
        dg.MonthlyPartitionsDefinition(start_date=str(first.replace(day=1)), end_offset=1 - months_ago),
    )


def mapping(step: Step, source: Step) -> dg.PartitionMapping:
    """Each partition depends on the newest ones that it reads: a month on the days of the month before.

    Some tables also read all earlier history. If Dagster knew that, it would extend every backfill to the
    present. The ledger knows it, and has later partitions computed again only if a result has changed.
    """
    offset = -1 if step.monthly and not source.monthly else 0
    return dg.TimeWindowPartitionMapping(
        start_offset=offset, end_offset=offset, allow_nonexistent_upstream_partitions=True
    )

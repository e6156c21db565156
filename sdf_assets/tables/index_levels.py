"""The index as it was loaded."""

from typing import ClassVar

from sdf_assets.tables.schema import DayRow, Plotted, column


class IndexLevel(DayRow, table=True):
    """Index closes and settlement values as loaded."""

    __tablename__ = "index_levels"
    plotted: ClassVar[Plotted] = {"close": "max(close)"}

    close: float | None = column("The index's close.")
    settlement_value: float | None = column("The value on which the day's AM contracts settled.")
    source_file: str = column("The file that last changed the row.")

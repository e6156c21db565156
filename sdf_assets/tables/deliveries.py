"""What each file gave for each day, and what was removed. With these, any load can be undone.

They are marked as bulk to keep them out of the snapshot.
"""

from typing import ClassVar

from sdf_assets.tables.quotes import QuoteRow
from sdf_assets.tables.schema import DayRow, column, key


class Delivery(DayRow, table=True):
    """Each time that a file gave quotes for a day. A day that was given only once is not listed."""

    __tablename__ = "deliveries"
    bulk: ClassVar[bool] = True

    position: int = key("The order in which the day's files were loaded.")
    source_file: str = column("The file.")
    mode: str = column("merge; replace, if loaded with --replace; or add, if it drops no contract.")
    same_as: str | None = column("The source_file under which `quotes` holds exactly what the file gave.")
    copy_number: int | None = column("Otherwise, the copy in `delivered_quotes` that holds it.")


class DeliveredQuote(QuoteRow, table=True):
    """Copies of what files gave for a day, where `quotes` no longer holds it."""

    __tablename__ = "delivered_quotes"

    copy_number: int = key("Which of the day's copies the quote belongs to.")


class DeliveredLevel(DayRow, table=True):
    """Index closes and settlement values as each file gave them."""

    __tablename__ = "delivered_levels"
    bulk: ClassVar[bool] = True

    position: int = key("The order in which the day's files were loaded.")
    close: float | None = column("The index's close.")
    settlement_value: float | None = column("The value on which the day's AM contracts settled.")
    source_file: str = column("The file.")


class Removal(DayRow, table=True):
    """What `sdfmon remove` took out, so that the inbox and the feeds do not bring it back."""

    __tablename__ = "removals"
    bulk: ClassVar[bool] = True

    asset: str = key("quotes or index_levels.")
    source_file: str = key("The file that the rows came from.")
    digest: str = key("A hash of the removed rows, or of a whole file that holds them.")

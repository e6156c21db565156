"""The tables in which the warehouse keeps account of itself. Times are UTC."""

from datetime import date, datetime

from sqlalchemy import ARRAY, BigInteger, Date, DateTime

from sdf_assets.tables.schema import Table, column, key


class Property(Table, table=True):
    """Facts about the warehouse: its format version, its underlying, its last snapshot."""

    __tablename__ = "properties"

    name: str = key("The fact.")
    value: str = column("Its value.")


class Partition(Table, table=True):
    """The state of each partition of each table."""

    __tablename__ = "partitions"

    asset: str = key("The table.")
    day: date = key("The day, or the first of the month.")
    digest: int = column("A hash of its rows; 0 if it has none.", sa_type=BigInteger)
    version: str | None = column("The code and settings that it is up to date with; NULL if stale.")
    published_at: datetime | None = column("When its present rows were published.", sa_type=DateTime)
    first_published_at: datetime | None = column("When it was first published with rows.", sa_type=DateTime)


class SourceFile(Table, table=True):
    """Every file that was loaded or refused."""

    __tablename__ = "files"

    path: str = key("Relative to the home if the file is inside it.")
    digest: str = column("A hash of its content.")
    signature: str = column("Its size and modification time, which spare hashing it again.")
    options: str = column("A hash of the settings that it was read with.")
    status: str = column("loaded, refused or removed.")
    message: str = column("What was loaded, or why nothing was.")
    restated_by: str | None = column("A later file that changed some of its values.")
    days: list[date] = column("The trade dates that it holds.", sa_type=ARRAY(Date))
    loaded_at: datetime = column("When it was read.", sa_type=DateTime)
    loaded_as: str | None = column("The name that its rows carry, if it has since been moved or renamed.")
    release: str | None = column("The version of sdfmon that read it.")


class SignalRevision(Table, table=True):
    """What was published for a signal that has since been revised."""

    __tablename__ = "signal_revisions"

    trade_date: date = key("The trading day.")
    signal: str = key("The signal.")
    horizon_days: int = key("The horizon, in calendar days.")
    published_at: datetime = column("When the old value was published.", primary_key=True, sa_type=DateTime)
    revised_at: datetime | None = column("When the new one was.", sa_type=DateTime)
    premium: float | None = column("The old premium.")
    annualized: float | None = column("The old premium, a year.")
    status: str = column("The old status.")
    revised_premium: float | None = column("The premium that replaced it.")
    revised_status: str | None = column("The status that replaced it.")

"""What lets a repeated chain be found without reading the quotes of earlier days."""

import polars as pl
from sqlalchemy import BigInteger

from sdf_assets.tables.clean_chains import QUOTE_COLUMNS
from sdf_assets.tables.declaration import SameDay, derived
from sdf_assets.tables.quotes import Quote
from sdf_assets.tables.schema import SliceRow, column
from sdf_core.review import repeats


class PriceChecksum(SliceRow, table=True):
    """A checksum of each expiry's prices."""

    __tablename__ = "price_checksums"

    n_quotes: int = column("Quotes with a price.")
    checksum: int = column("The same for two expiries only if all their prices are.", sa_type=BigInteger)


@derived(PriceChecksum, group="market", version=1, columns={Quote: QUOTE_COLUMNS})
def price_checksums(quotes: SameDay[Quote]) -> pl.DataFrame:
    return repeats.price_checksums(quotes)

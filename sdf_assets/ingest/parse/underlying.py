"""Which rows belong to the configured underlying."""

import numpy as np
import polars as pl

from sdf_assets.ingest.parse.cells import Cells, factorize
from sdf_assets.ingest.parse.reading import Reading
from sdf_assets.ingest.parse.tickers import plain_ticker

# The first of these that a row fills in decides. A known secid is more reliable than a ticker.
_BY_KNOWN_SECID = ("secid", "underlying", "root")
_BY_TICKER = ("underlying", "root", "secid")


def of_the_underlying(cells: Cells, reading: Reading) -> np.ndarray:
    """Whether each row is of the underlying, or names none. Rows of other underlyings are counted."""
    names = reading.tickers.names
    ours, undecided = np.ones(len(cells), bool), np.ones(len(cells), bool)
    for field in _BY_KNOWN_SECID if any(name.isdigit() for name in names) else _BY_TICKER:
        if field not in cells or not undecided.any():
            continue
        if field == "secid":
            values, places = factorize(pl.Series(cells.numbers(field), nan_to_null=True))
        else:
            values, places = cells.distinct(field)
        tickers = ["" if value is None else plain_ticker(value) for value in values]
        counts = np.bincount(places[undecided], minlength=len(values))
        foreign = np.zeros(len(values), bool)
        for place in counts.nonzero()[0]:
            ticker = tickers[place]
            if ticker and ticker not in names and not (field == "secid" and _assume(ticker, cells, reading)):
                foreign[place] = True
                name = f"secid {ticker}" if field == "secid" else ticker
                reading.other_underlyings[name] += int(counts[place])
        ours &= ~(undecided & foreign[places])
        undecided &= np.array([not ticker for ticker in tickers])[places]
    return ours


def _assume(secid: str, cells: Cells, reading: Reading) -> bool:
    """If the underlying's secid is not known, assume that it is the only secid in the file."""
    if not reading.tickers.could_be_secid(secid):
        return False
    underlying = reading.market.underlying
    if reading.assumed_secid not in (None, secid):
        raise cells.table.refusal(
            f"it holds several secids, such as {reading.assumed_secid} and {secid}. "
            f'Say which is {underlying} with aliases = ["{secid}"] under [input] in sdfmon.toml.'
        )
    reading.assumed_secid = secid
    reading.warn(f"secid {secid} was taken to be {underlying}.")
    return True

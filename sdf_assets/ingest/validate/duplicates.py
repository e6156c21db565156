"""Whole days of rows, put in order with each contract once."""

import numpy as np
import polars as pl

from sdf_assets.ingest.parse.reading import Reading, day_of
from sdf_assets.ingest.parse.rows import Rows, height, mids, take, where
from sdf_core.errors import UserError
from sdf_core.market.arrays import run_starts

# A key is 16 bits of trade date, 16 of expiry, 1 of settlement, 30 of strike and 1 of type.
SLICE_SHIFT = np.uint64(31)
_STRIKE_CODES = 2**30
_FEWEST_TWINS = 10


def in_order(rows: Rows, reading: Reading) -> tuple[Rows, np.ndarray]:
    """The rows sorted by QUOTE_KEY and without duplicates, and their keys."""
    keys = _keys(rows)
    if (keys[1:] > keys[:-1]).all():
        return rows, keys
    order = keys.argsort(kind="stable")
    rows, keys = take(rows, order), keys[order]
    repeats = keys[1:] == keys[:-1]
    if not repeats.any():
        return rows, keys
    kept = _survivors(
        rows, keys, (np.append(repeats, False) | np.append(False, repeats)).nonzero()[0], reading
    )
    return where(rows, kept), keys[kept]


def _keys(rows: Rows) -> np.ndarray:
    strike = rows["strike"]
    code = np.rint(strike * 1000)
    if code.max() >= _STRIKE_CODES or (code / 1000 != strike).any():
        code = np.unique(strike, return_inverse=True)[1]
    high = rows["trade_date"].astype(np.uint32) << 16 | rows["expiry"].astype(np.uint32)
    low = rows["is_pm"].astype(np.uint32) << 31 | code.astype(np.uint32) << 1 | rows["is_put"]
    return high.astype(np.uint64) << 32 | low


def _survivors(rows: Rows, keys: np.ndarray, repeated: np.ndarray, reading: Reading) -> np.ndarray:
    some = take(rows, repeated)
    columns = {name: np.ascontiguousarray(column) for name, column in some.items()}
    copies = pl.DataFrame(
        columns | {"mid": mids(some), "key": keys[repeated], "row": repeated}, nan_to_null=True
    )
    kept = np.ones(height(rows), bool)
    kept[repeated] = False

    def keep_last(frame: pl.DataFrame, same: list[str], by: list[str], what: str) -> pl.DataFrame:
        fewer = frame.sort(*by, "row").unique(same, keep="last", maintain_order=True)
        reading.leave_out(what, frame.height - fewer.height)
        return fewer

    busiest = ["open_interest", "volume"]
    copies = keep_last(copies, ["key", "table", "bid", "ask", "mid"], ["minute", *busiest], "repeated")
    clashes = copies.filter(pl.len().over("key", "table") > 1).sort("key", "table", "line")
    if clashes.height:
        _refuse_snapshots(clashes, reading)
        twins = _unlabelled_twins(rows, keys, clashes, reading)
        if twins.any():
            what = (
                "of expiries whose AM and PM contracts cannot be told apart (export symbol or am_settlement)"
            )
            is_twin = twins[copies["row"].to_numpy()]
            copies = copies.filter(~is_twin)
            reading.leave_out(what, np.count_nonzero(twins & kept) + np.count_nonzero(is_twin))
            kept &= ~twins
        same_option = copies.filter(pl.len().over("key", "table", "contract") > 1).sort(
            "key", "table", "line"
        )
        if same_option.height:
            raise _conflict(same_option, reading, "Remove one of these conflicting duplicates.")
        copies = keep_last(
            copies, ["key", "table"], busiest, "also listed under a root with more open interest"
        )
    copies = keep_last(copies, ["key"], ["minute", "table"], "given again by a later table of the file")
    kept[copies["row"].to_numpy()] = True
    return kept


def _refuse_snapshots(clashes: pl.DataFrame, reading: Reading) -> None:
    timed = clashes.filter(pl.col("minute").n_unique().over("key", "table") > 1)
    if timed.height:
        minutes = timed.filter(pl.col("trade_date") == timed["trade_date"][0])["minute"].sort()
        first, last = (f"{minute // 60:02}:{minute % 60:02}" for minute in (minutes[0], minutes[-1]))
        advice = (
            f"The file holds several snapshots of that day, from {first} to {last}: pass --snapshot {last}."
        )
        raise _conflict(timed, reading, advice)


def _unlabelled_twins(rows: Rows, keys: np.ndarray, clashes: pl.DataFrame, reading: Reading) -> np.ndarray:
    """The rows of standard expiries that are listed twice over, on days whose other expiries are not.

    That is how SPX and SPXW look in an export with neither symbol nor flag. Where the vendor gives the two
    different ids, the day's other expiries do not matter.
    """
    slices = keys >> SLICE_SHIFT
    starts = run_starts(slices)
    monthly = reading.is_monthly_expiry[clashes["expiry"].to_numpy()]
    by_slice = (
        clashes.with_columns(slice=slices[clashes["row"].to_numpy()], monthly=monthly)
        .with_columns(twin=pl.col("assumed") & pl.col("monthly") & (pl.len().over("key") == 2))
        .group_by("trade_date", "slice")
        .agg(pl.col("twin").all(), pl.len(), has_ids=pl.col("contract").n_unique() == pl.len())
        .filter(pl.col("twin") & (pl.col("len") >= 2 * _FEWEST_TWINS))
    )
    twins = np.isin(slices[starts[:-1]], by_slice["slice"].to_numpy())
    day = rows["trade_date"][starts[:-1]]
    clean = ~np.isin(slices[starts[:-1]], slices[clashes["row"].to_numpy()])
    has_ids = np.isin(slices[starts[:-1]], by_slice.filter("has_ids")["slice"].to_numpy())
    return (twins & (has_ids | np.isin(day, day[clean]))).repeat(np.diff(starts))


def _conflict(clashes: pl.DataFrame, reading: Reading, advice: str) -> UserError:
    first, second = clashes.head(2).iter_rows(named=True)
    table = reading.tables[first["table"]]

    def price(row: dict) -> str:
        return f"{row['mid']:.10g}" if row["bid"] is None else f"{row['bid']:.10g}/{row['ask']:.10g}"

    return table.refusal(
        f"on {day_of(first['trade_date'])} the {first['strike']:.10g} {'put' if first['is_put'] else 'call'} "
        f"expiring {day_of(first['expiry'])} is quoted {price(second)} here, and {price(first)} on "
        f"{table.unit} {first['line']}. {advice}",
        second["line"],
    )

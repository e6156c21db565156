"""Memory and time of reading a large CSV export whose rows are in no order, and a tidy Parquet file."""

import json
import math
import resource
import subprocess
import sys
import time
from collections.abc import Iterator
from datetime import date
from pathlib import Path
from tempfile import TemporaryDirectory

import numpy as np
import polars as pl
import pyarrow.parquet

from benchmarks.measurement import Measurement
from sdf_assets.ingest.reader import read_source
from sdf_core.columns import QUOTE_KEY
from sdf_core.market.calendar import Market, trading_calendar
from sdf_core.simulation.market import simulate

MARKET = Market(simulated=True)
QUOTES_PER_DAY = 12_000
BYTES_PER_ROW = 125
BLOCK_ROWS = 40 * QUOTES_PER_DAY
FIRST_DAY = date(1996, 1, 4)
GIB = 2**30


def measure(gigabytes: float = 10) -> list[Measurement]:
    """Needs free space in the temporary folder for about 1.7 times the export."""
    with TemporaryDirectory() as folder:
        path = Path(folder) / "export"
        tenth, whole = (_export_cost(path, size) for size in (gigabytes / 10, gigabytes))
        tidy = _parquet_cost(path, n_days=max(round(gigabytes * 1e6 / QUOTES_PER_DAY), 1))
    export = f"a {whole['bytes'] / 1e9:.1f} GB CSV export in scrambled order"
    return [
        Measurement(
            f"peak memory of reading {export}, in GiB",
            f"{whole['peak'] / GIB:.2f} GiB for {whole['quotes']:,} quotes; "
            f"{tenth['peak'] / GIB:.2f} GiB for a tenth",
            whole["peak"] / GIB,
            target=2,
            at_most=True,
        ),
        Measurement(
            "time of reading that export, against a tenth of it",
            f"{whole['seconds']:.1f} s against {tenth['seconds']:.1f} s; "
            f"{whole['bytes'] / 1e6 / whole['seconds']:.0f} MB a second",
            whole["seconds"] / tenth["seconds"],
            target=12,
            at_most=True,
        ),
        Measurement(
            "CPU time of reading and checking tidy Parquet, against decoding it alone",
            f"{tidy['cpu']:.2f} s against {tidy['decoding']:.2f} s for {tidy['quotes']:,} quotes",
            tidy["cpu"] / tidy["decoding"],
        ),
    ]


def _blocks(n_days: int, scrambled: bool) -> Iterator[pl.DataFrame]:
    """One simulated chain, quoted again on each day with its expiries whole weeks ahead."""
    calendar = trading_calendar(MARKET)
    days = calendar.sessions.filter(calendar.sessions >= FIRST_DAY).head(n_days)
    chain = simulate(FIRST_DAY, FIRST_DAY, quotes_per_day=QUOTES_PER_DAY).quotes()
    chain = chain.with_columns(weeks=pl.struct("expiry", "settlement").rle_id() + 2)
    n_rows = n_days * chain.height
    # A stride that shares no factor with the count visits every row once, and neighbours lie far apart.
    strides = range(int(n_rows * 0.618), n_rows)
    stride = next(step for step in strides if math.gcd(step, n_rows) == 1) if scrambled else 1
    for start in range(0, n_rows, BLOCK_ROWS):
        day, row = np.divmod(
            np.arange(start, min(start + BLOCK_ROWS, n_rows)) * stride % n_rows, chain.height
        )
        block = chain[row].with_columns(trade_date=days.gather(day))
        expiry = calendar.on_or_before(pl.col("trade_date") + pl.duration(weeks="weeks"))
        yield block.with_columns(expiry=expiry).drop("weeks")


def _export_cost(path: Path, gigabytes: float) -> dict:
    n_days = max(round(gigabytes * 1e9 / BYTES_PER_ROW / QUOTES_PER_DAY), 1)
    strike = (pl.col("strike") * 1000).round().cast(pl.Int64)
    root = pl.when(pl.col("settlement") == "AM").then(pl.lit("SPX")).otherwise(pl.lit("SPXW"))
    with path.open("wb") as file:
        for block in _blocks(n_days, scrambled=True):
            block.select(
                secid=108105,
                date="trade_date",
                symbol=pl.format(
                    "{} {}{}{}", root, pl.col("expiry").dt.strftime("%y%m%d"), "option_type", strike
                ),
                exdate="expiry",
                cp_flag="option_type",
                strike_price=strike,
                best_bid="bid",
                best_offer="ask",
                volume="volume",
                open_interest="open_interest",
                **dict.fromkeys(["impl_volatility", "delta", "gamma", "vega", "theta"], 0.123456),
                ss_flag=0,
                exercise_style=pl.lit("E"),
            ).write_csv(file, include_header=not file.tell())
    return _read_in_a_child(path, n_days)


def _parquet_cost(path: Path, n_days: int) -> dict:
    blocks = (block.sort(QUOTE_KEY).to_arrow() for block in _blocks(n_days, scrambled=False))
    first = next(blocks)
    with pyarrow.parquet.ParquetWriter(path, first.schema, compression="zstd") as writer:
        writer.write_table(first)
        for block in blocks:
            writer.write_table(block)
    start = time.process_time()
    for _ in pyarrow.parquet.ParquetFile(path).iter_batches(BLOCK_ROWS, use_threads=False):
        pass
    return {"decoding": time.process_time() - start} | _read_in_a_child(path, n_days)


def _read_in_a_child(path: Path, n_days: int) -> dict:
    command = [sys.executable, "-m", "benchmarks.reading", str(path)]
    cost = json.loads(subprocess.check_output(command, cwd=Path(__file__).parents[1]))
    if cost["quotes"] != n_days * QUOTES_PER_DAY:
        raise RuntimeError(f"{cost['quotes']:,} quotes were read of {n_days * QUOTES_PER_DAY:,}.")
    return cost | {"bytes": path.stat().st_size}


def _read(path: Path) -> dict:
    trading_calendar(MARKET)
    start, cpu = time.perf_counter(), time.process_time()
    with read_source(path, MARKET, scratch=path.parent) as source:
        n_quotes = sum(chunk.height for chunk in source.chunks())
    seconds, cpu = time.perf_counter() - start, time.process_time() - cpu
    return {"quotes": n_quotes, "seconds": seconds, "cpu": cpu, "peak": _peak_bytes()}


def _peak_bytes() -> int:
    # On Linux getrusage also counts what the parent held when it forked.
    if sys.platform == "linux":
        return int(Path("/proc/self/status").read_text().partition("VmHWM:")[2].split()[0]) * 1024
    return resource.getrusage(resource.RUSAGE_SELF).ru_maxrss


if __name__ == "__main__":
    print(json.dumps(_read(Path(sys.argv[1]))))

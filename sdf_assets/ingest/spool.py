"""Takes rows in any order, and gives whole days in date order, in bounded memory.

Rows are gathered into runs, and each run is sorted by day and written column by column. A range of days is
then one stretch of each run, so every row is written once and read once.
"""

from collections.abc import Iterator
from dataclasses import dataclass
from pathlib import Path
from tempfile import TemporaryFile
from typing import IO, Any

import numpy as np

from sdf_assets.ingest.parse.reading import day_number
from sdf_assets.ingest.parse.rows import TYPES, Rows, are_one_constant, concatenate, height, take
from sdf_core.market.arrays import run_starts
from sdf_core.market.calendar import LAST_DAY

RUN_ROWS = 400_000
CHUNK_ROWS = 500_000


@dataclass(frozen=True)
class _Run:
    days: np.ndarray
    starts: np.ndarray  # each day's first row, and last the number of rows
    offsets: dict[str, int]  # where each column begins in the file
    constants: Rows  # the columns that hold one value, and are not written


class Spool:
    def __init__(self, scratch: Path | None) -> None:
        self.counts = np.zeros(day_number(LAST_DAY) + 1, np.int64)  # rows by day number
        self._scratch = scratch
        self._waiting: list[Rows] = []
        self._n_waiting = 0
        self._runs: list[_Run] = []
        self._file: IO[bytes] | None = None

    @property
    def in_memory(self) -> bool:
        return self._file is None

    def close(self) -> None:
        if self._file is not None:
            self._file.close()

    def add(self, rows: Rows) -> None:
        starts = run_starts(rows["trade_date"])
        np.add.at(self.counts, rows["trade_date"][starts[:-1]], np.diff(starts))
        self._waiting.append(rows)
        self._n_waiting += height(rows)
        if self._n_waiting >= RUN_ROWS:
            self._write_run()

    def chunks(self) -> Iterator[Rows]:
        if self._file is None:
            yield from [concatenate(self._waiting)] if self._waiting else []
            return
        if self._waiting:
            self._write_run()
        days = self.counts.nonzero()[0]
        totals = self.counts[days].cumsum()
        first = 0
        while first < len(days):
            before = totals[first - 1] if first else 0
            end = max(int(totals.searchsorted(before + CHUNK_ROWS, side="right")), first + 1)
            yield self._read(self._file, days[first], days[end - 1])
            first = end

    def _write_run(self) -> None:
        parts, self._waiting, self._n_waiting = self._waiting, [], 0
        day = np.concatenate([part["trade_date"] for part in parts])
        if (day[1:] < day[:-1]).any():
            order = day.astype(np.uint16).argsort(kind="stable")  # 16 bits get a radix sort
            parts, day = [take(concatenate(parts), order)], day[order]
        if self._file is None:
            self._file = TemporaryFile(dir=self._scratch)  # noqa: SIM115 (see close)
        offsets, constants = {}, {}
        for name in TYPES.keys() - {"trade_date"}:
            columns = [part[name] for part in parts]
            if are_one_constant(columns):
                constants[name] = columns[0][:1]
            else:
                offsets[name] = self._file.tell()
                self._file.writelines(np.ascontiguousarray(column).data for column in columns)
        starts = run_starts(day)
        self._runs.append(_Run(day[starts[:-1]], starts, offsets, constants))

    def _read(self, file: Any, first_day: int, last_day: int) -> Rows:
        stretches, days = [], []
        for run in self._runs:
            first, end = run.days.searchsorted([first_day, last_day + 1])
            if end > first:
                stretches.append((run, int(run.starts[first]), int(run.starts[end] - run.starts[first])))
                days.append(run.days[first:end].repeat(np.diff(run.starts[first : end + 1])))
        rows = {"trade_date": np.concatenate(days)}
        for name in TYPES.keys() - {"trade_date"}:
            constants = [run.constants[name] for run, _, _ in stretches if name in run.constants]
            if len(constants) == len(stretches) and are_one_constant(constants):
                rows[name] = np.broadcast_to(constants[0], height(rows))
                continue
            column: np.ndarray = np.empty(height(rows), TYPES[name])
            rows[name] = column
            filled = 0
            for run, start, length in stretches:
                if name in run.constants:
                    column[filled : filled + length] = run.constants[name]
                else:
                    file.seek(run.offsets[name] + start * column.itemsize)
                    file.readinto(column[filled : filled + length].data)
                filled += length
        return rows

"""Rows in any order in, whole days in date order out, in bounded memory.

Rows are gathered into runs, and each run is sorted by day and written column by column. A range of days is
then one stretch of each run, so every row is written once and read once.
"""

from collections.abc import Iterator
from dataclasses import dataclass
from pathlib import Path
from tempfile import TemporaryFile
from typing import IO, Any

import numpy as np

from sdf_assets.sources.reading import day_number
from sdf_assets.sources.rows import TYPES, Rows, concatenate, height, is_constant, run_starts, take
from sdf_core.market.calendar import LAST_DAY

RUN_ROWS = 400_000
CHUNK_ROWS = 500_000


@dataclass(frozen=True)
class _Run:
    days: np.ndarray
    starts: np.ndarray
    offsets: dict[str, int]
    constants: dict[str, Any]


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
        rows = concatenate(self._waiting)
        self._waiting, self._n_waiting = [], 0
        day = rows["trade_date"]
        if (day[1:] < day[:-1]).any():
            rows = take(rows, day.astype(np.uint16).argsort(kind="stable"))  # 16 bits get a radix sort
        if self._file is None:
            self._file = TemporaryFile(dir=self._scratch)  # noqa: SIM115 (see close)
        offsets, constants = {}, {}
        for name, column in rows.items():
            if is_constant(column):
                constants[name] = column[0]
            else:
                offsets[name] = self._file.tell()
                self._file.write(np.ascontiguousarray(column).data)
        starts = run_starts(rows["trade_date"])
        self._runs.append(_Run(rows["trade_date"][starts[:-1]], starts, offsets, constants))

    def _read(self, file: Any, first_day: int, last_day: int) -> Rows:
        stretches = []
        for run in self._runs:
            start, end = run.starts[run.days.searchsorted([first_day, last_day + 1])].tolist()
            if end > start:
                stretches.append((run, start, end - start))
        size = sum(length for _, _, length in stretches)
        rows = {}
        for name, kind in TYPES.items():
            constants = {repr(run.constants.get(name)) for run, _, _ in stretches}
            if len(constants) == 1 and name in stretches[0][0].constants:
                rows[name] = np.broadcast_to(stretches[0][0].constants[name], size)
                continue
            rows[name] = column = np.empty(size, kind)
            filled = 0
            for run, start, length in stretches:
                if name in run.constants:
                    column[filled : filled + length] = run.constants[name]
                else:
                    file.seek(run.offsets[name] + start * column.itemsize)
                    file.readinto(column[filled : filled + length].data)
                filled += length
        return rows

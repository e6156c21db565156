"""Progress bars for an update."""

from __future__ import annotations

import sys
from typing import TYPE_CHECKING

from rich.console import Console
from rich.progress import BarColumn, MofNCompleteColumn, Progress, TaskID, TextColumn, TimeElapsedColumn

from sdf_assets.cli.output import warn

if TYPE_CHECKING:
    from sdf_assets.pipeline.loading.loader import Outcome

QUICK_SECONDS = 2


class Bars(Progress):
    """One bar for each table. Those that were quick vanish when done, so that a new day leaves few or none.

    Away from a terminal the bars are printed once, at the end.
    """

    def __init__(self) -> None:
        name = TextColumn("{task.description}", markup=False)
        columns = (name, BarColumn(), MofNCompleteColumn(), TimeElapsedColumn())
        super().__init__(
            *columns, console=Console(file=sys.stderr), redirect_stdout=False, refresh_per_second=4
        )
        self._bars: dict[str, TaskID] = {}
        self._n_files = 0

    def expect(self, task: str, total: int) -> None:
        if task in self._bars:
            self.reset(self._bars[task], total=total, visible=True)
        else:
            self._bars[task] = self.add_task(task, total=total)

    def step(self, task: str, amount: float) -> None:
        self.advance(self._bars[task], amount)
        self._hide_quick_ones()

    def loaded(self, outcome: Outcome) -> None:
        self._n_files += 1
        self.update(self._bars["files"], completed=self._n_files)
        self._hide_quick_ones()
        if outcome.status == "refused":
            warn(outcome.message)
        elif outcome.status == "loaded":
            warn("\n  ".join([f"{outcome.file}: {outcome.message}", *outcome.notes]))

    def _hide_quick_ones(self) -> None:
        for bar in self.tasks:
            if bar.finished_time is not None and bar.finished_time < QUICK_SECONDS:
                self.update(bar.id, visible=False)

"""Results go to standard output; progress and warnings to standard error."""

import csv
import io
import os
import sys
from collections.abc import Iterable, Sequence
from typing import Any

from rich import box
from rich.console import Console
from rich.table import Table

from sdf_assets.signal import DaySignal, Premium
from sdf_core.method import Method
from sdf_core.signals.catalog import shown_signals


def console(stderr: bool = False) -> Console:
    """Markup is off, so that users' text stays text. Output to a file is never cut to a width."""
    stream = sys.stderr if stderr else sys.stdout
    width = None if stream.isatty() else 100_000
    return Console(stderr=stderr, markup=False, emoji=False, highlight=False, width=width)


def write_any_character() -> None:
    """Write UTF-8 to files and pipes. Windows would use a code page, which may lack σ or a file's name.

    A terminal keeps its encoding, as does PYTHONIOENCODING, and what they lack is written as an escape.
    """
    for stream in (sys.stdout, sys.stderr):
        if isinstance(stream, io.TextIOWrapper):
            is_chosen = stream.isatty() or "PYTHONIOENCODING" in os.environ
            stream.reconfigure(encoding=None if is_chosen else "utf-8", errors="backslashreplace")


def warn(message: str) -> None:
    print(message, file=sys.stderr, flush=True)


def print_table(columns: Sequence[str], rows: Iterable[Sequence[str]], justify: str = "right") -> None:
    table = Table(
        box=box.SIMPLE_HEAD, show_edge=False, pad_edge=False, collapse_padding=True, padding=(0, 0, 0, 1)
    )
    for name in columns:
        table.add_column(name, justify="left" if justify == "left" else "right", overflow="fold")
    for row in rows:
        table.add_row(*row)
    console().print(table)


def print_csv(columns: Sequence[str], rows: Iterable[Sequence[Any]]) -> None:
    """Floats are written with all the digits that it takes to read them back."""
    writer = csv.writer(sys.stdout, lineterminator="\n")
    writer.writerow(columns)
    writer.writerows([str(cell).lower() if isinstance(cell, bool) else cell for cell in row] for row in rows)


def print_signal(signal: DaySignal) -> None:
    cells = {(row.signal, row.horizon_days): row for row in signal.premia}
    horizons = sorted({row.horizon_days for row in signal.premia})
    headlines = {row.horizon_days: row for row in signal.headlines}
    rows = [
        ["signal", *(_percent(headlines.get(horizon)) for horizon in horizons)],
        ["from", *(_short(headlines[h].signal) if h in headlines else "" for h in horizons)],
    ]
    if any(row.lower is not None for row in signal.headlines):
        rows.append(["± (95%)", *(_band(headlines.get(horizon)) for horizon in horizons)])
    rows.append([""])
    for name in _shown(signal):
        premia = [cells.get((name, horizon)) for horizon in horizons]
        if any(row and (row.premium is not None or row.status == "unstable") for row in premia):
            rows.append([name, *map(_percent, premia)])
    print(f"{signal.title}, in percent a year over cash\n")
    print_table(["", *(f"{horizon} days" for horizon in horizons)], rows)
    scaled = (
        ["* Scaled from an expiry on one side only."]
        if any(row.extrapolated for row in signal.premia)
        else []
    )
    sources = [f"From {', '.join(signal.source_files)}."] if signal.source_files else []
    print("", *scaled, *signal.notes, *sources, signal.age, sep="\n")


def _shown(signal: DaySignal) -> list[str]:
    """The signals that get a row of their own: the usual ones, and any other that is a headline."""
    usual = [each.name for each in shown_signals(Method()) if each.uses_option_prices]
    return list(dict.fromkeys([*usual, *(row.signal for row in signal.headlines)]))


def _percent(row: Premium | None) -> str:
    if row is None or row.annualized is None:
        return "unstable" if row and row.status == "unstable" else "- "
    return f"{100 * row.annualized:.2f}{'*' if row.extrapolated else ' '}".replace(" ", "\N{NO-BREAK SPACE}")


def _band(row: Premium | None) -> str:
    if row is None or row.upper is None or row.lower is None:
        return ""
    return f"{100 * (row.upper - row.lower) / 2 * 365 / row.horizon_days:.2f}\N{NO-BREAK SPACE}"


def _short(signal: str) -> str:
    return signal.removeprefix("tvs4_")

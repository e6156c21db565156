"""Several homes at once: how they are named on the command line, and the command that shows them together."""

from __future__ import annotations

import json
import re
from collections.abc import Mapping, Sequence
from datetime import UTC, datetime
from pathlib import Path
from typing import TYPE_CHECKING

from sdf_assets.cli.arguments import Format, HomeArgument
from sdf_assets.cli.output import print_csv, print_table, warn
from sdf_assets.home import Home
from sdf_core.errors import UserError

if TYPE_CHECKING:
    from sdf_assets.report.markets import MarketState

PAGE = "markets.html"

_NAME = re.compile(r"[A-Za-z]\w*", re.ASCII)


def markets(
    *homes: str, format: Format = "table", output: Path | None = None, check: bool = False, home: HomeArgument
) -> int:
    """Show several homes' headlines, crash odds and health side by side, and write them as a page.

    Parameters
    ----------
    homes
        Each market's folder, or NAME=FOLDER.
    format
        json and csv have a row for each market and horizon.
    output
        The page. By default markets.html, in the folder of --home.
    check
        For a monitor: also exit with 1 if a market fails a check of error severity, or its data is overdue.
    """
    page = output or home.folder / PAGE
    if not page.parent.is_dir() or page.is_dir():
        raise UserError(f"The page cannot be written as {page}. Name a file in a folder that exists.")
    states = write_page(named_homes(homes), page)
    if format == "table":
        _print_side_by_side(states)
    else:
        rows = [row for state in states for row in state.rows]
        if format == "json":
            print(json.dumps(rows, default=str, indent=1))
        else:
            print_csv(list(rows[0]), (list(row.values()) for row in rows))
    warn(f"The page is {page}.")
    failing = {"fault", "error", "overdue"} if check else {"fault"}
    return int(any(state.health in failing for state in states))


def named_homes(arguments: Sequence[str]) -> dict[str, Home]:
    """Each argument is NAME=FOLDER, or a folder, whose own name is then used."""
    if not arguments:
        raise UserError("Name each market's home, as in: sdfmon markets /srv/spx taiwan=/srv/txo")
    homes: dict[str, Home] = {}
    for argument in arguments:
        name, _, folder = argument.partition("=")
        is_named = bool(folder) and not Path(argument).exists()
        home = Home(Path(folder if is_named else argument))
        name = name if is_named else re.sub(r"[-. ]", "_", home.folder.name)
        if not _NAME.fullmatch(name):
            raise UserError(
                f"{name!r} cannot name a market: a name begins with a letter, and holds only the "
                f"letters A to Z, digits and _. Give another as NAME={home.folder}"
            )
        for other, taken in homes.items():
            if taken.folder == home.folder:
                raise UserError(f"The home {home.folder} is given twice.")
            if other.lower() == name.lower():
                raise UserError(f"Two homes are called {name}. Give one another name, as NAME={home.folder}")
        homes[name] = home
    return homes


def write_page(homes: Mapping[str, Home], path: Path) -> list[MarketState]:
    from sdf_assets.report import markets as page

    now = datetime.now(UTC)
    states = [page.read_market(name, Home(home.folder), now) for name, home in homes.items()]
    page.write_page(states, path, now)
    return states


def _print_side_by_side(states: Sequence[MarketState]) -> None:
    from sdf_assets.report.markets import horizons_of
    from sdf_assets.report.wording import number, odds

    days, horizons = [state.signal for state in states], horizons_of(states)
    figures = {horizon: [state.at(horizon) for state in states] for horizon in horizons}
    rows = [
        ["index", *(("simulated" if day.simulated else day.underlying) if day else "" for day in days)],
        ["date", *(str(day.trade_date) if day else "" for day in days)],
        ["health", *(state.health for state in states)],
        [""],
        ["premium, a year"],
    ]
    for horizon, cells in figures.items():
        premia = (
            f"{number(row['annualized'], '.2%')} {row['signal'] or ''}"
            + (" (in-sample)" if row["in_sample"] else "")
            for row in cells
        )
        rows.append([f"  {horizon} days", *premia])
    for fall in (10, 20):
        rows += [[""], [f"odds of a fall of {fall}%"]]
        for horizon, cells in figures.items():
            both = ((row[f"p_down_{fall}"], row[f"risk_neutral_p_down_{fall}"]) for row in cells)
            pairs = (odds(ours) + ("" if priced is None else f" ({odds(priced)})") for ours, priced in both)
            rows.append([f"  {horizon} days", *pairs])
    rows.append(
        ["  forecast by", *(state.ahead.signal.name if state.ahead.signal else "" for state in states)]
    )
    print_table(["", *(state.name for state in states)], rows, justify="left")
    print("\nA fall is measured from the forward. The odds in brackets are those priced into options.")
    for state in states:
        for sentence in state.problems:
            print(f"{state.name}: {sentence}")

"""The command `signal`. It reads the snapshot, so it never waits for an update."""

import json
from dataclasses import astuple, fields
from datetime import UTC, datetime, time
from datetime import date as Date
from typing import Annotated

import polars as pl
from cyclopts import Parameter

from sdf_assets.cli.arguments import Format, HomeArgument
from sdf_assets.cli.output import print_csv, print_signal, print_table, warn
from sdf_assets.signal import DaySignal, Premium, day_signal, history, notes
from sdf_assets.signal.day import published_method
from sdf_core.errors import UserError


def signal(
    *,
    date: Date | None = None,
    first: Annotated[Date | None, Parameter(name="--from")] = None,
    last: Annotated[Date | None, Parameter(name="--to")] = None,
    as_of: str | None = None,
    format: Format = "table",
    home: HomeArgument,
) -> None:
    """Print the premia by horizon, with the data's age and any failed check.

    Parameters
    ----------
    date
        The trade date. By default, the last one that has a headline.
    first
        Print the headlines of all days from this one on.
    last
        Print the headlines of all days up to this one.
    as_of
        Print what had been published at this time, such as 2026-03-02T18:00-05:00. A time with no zone is
        UTC, and a date stands for the end of that day.
    format
        json and csv give decimals, and for one day every signal.
    """
    if date and (first or last):
        raise UserError("Give either --date, or --from and --to.")
    if first and last and first > last:
        raise UserError(f"--from {first} is after --to {last}.")
    moment = _moment(as_of) if as_of else None
    with home.warehouse.reading() as db:
        if first or last:
            method = published_method(db)
            rows = history.headlines(db, first or Date.min, last or Date.max, moment)
            _print_history(rows, format)
            if method and method.market.simulated:
                warn(notes.SIMULATED)
        elif found := history.signal_as_of(db, moment, date) if moment else day_signal(db, date):
            _print_day(found, format)
        else:
            raise UserError("There is no signal yet. Load option chains with `sdfmon run FILE`.")


def _moment(text: str) -> datetime:
    """The time in UTC, without a zone, as the warehouse stores times."""
    try:
        return datetime.combine(Date.fromisoformat(text), time.max)
    except ValueError:
        pass
    try:
        moment = datetime.fromisoformat(text)
    except ValueError:
        raise UserError(
            f'--as-of "{text}" is not a time. Write it as 2026-03-02, or as 2026-03-02T18:00-05:00.'
        ) from None
    return moment.astimezone(UTC).replace(tzinfo=None) if moment.tzinfo else moment


def _print_day(found: DaySignal, format: Format) -> None:
    if format == "table":
        print_signal(found)
        print(*found.failed_checks, sep="\n", end="\n" if found.failed_checks else "")
    elif format == "json":
        print(found.as_json())
    else:
        print_csv([field.name for field in fields(Premium)], map(astuple, found.premia))
        for line in (*found.notes, found.age, *found.failed_checks):
            warn(str(line))


def _print_history(rows: pl.DataFrame, format: Format) -> None:
    if rows.is_empty():
        raise UserError("No headline was published for any day of that period.")
    if format == "csv":
        print_csv(rows.columns, rows.iter_rows())
    elif format == "json":
        print(json.dumps(rows.to_dicts(), default=str, indent=1))
    else:
        cells = [
            status if annualized is None else f"{100 * annualized:.2f} {name}"
            for annualized, name, status in rows.select("annualized", "signal", "status").iter_rows()
        ]
        wide = rows.select("trade_date", "horizon_days", cell=pl.Series(cells)).pivot(
            "horizon_days", index="trade_date"
        )
        print("The headline premium in percent a year, and the signal that gave it\n")
        print_table(
            ["", *(f"{horizon} days" for horizon in wide.columns[1:])],
            ([str(cell or "") for cell in row] for row in wide.iter_rows()),
            justify="left",
        )

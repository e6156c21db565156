"""All the surfaces and carry of one file: gathered, completed, checked, and given out as quotes."""

from collections.abc import Iterator
from datetime import date
from pathlib import Path

import polars as pl

from sdf_assets.ingest.formats.table import LINE, Origin, Table
from sdf_assets.ingest.parse.reading import Reading
from sdf_assets.ingest.surfaces.carry import MATURITY, with_carry
from sdf_assets.ingest.surfaces.neighbours import carry_beside
from sdf_assets.ingest.surfaces.recognition import CARRY, SurfaceLayout
from sdf_assets.ingest.surfaces.tables import SCHEMA, read_table
from sdf_assets.ingest.validate.known_levels import KNOWN_FACTOR, stored_near, unlike_stored
from sdf_core.errors import UserError
from sdf_core.market.arrays import day_numbers
from sdf_core.market.surfaces import surface_quotes

_DAYS_PER_CHUNK = 500
_POINT = [*MATURITY, "strike"]

_WHERE = "or put such a file in the same folder or archive"
_WHAT_TO_SUPPLY = {
    "rate": f"Add a column rate (0.05 for 5%), {_WHERE}: one with the columns trade_date, days and rate, or "
    "OptionMetrics' zero curve (zerocd).",
    "index_level": "Moneyness is the strike over the index. Add a column index_level, or load the index's "
    "closes first.",
    "forward": f"Add a column forward, or the columns index_level and dividend_yield, {_WHERE}: one with "
    "those columns and trade_date, or OptionMetrics' forward prices (fwdprd or stdopd).",
}


class Surfaces:
    """Call `add` with each table, and then `finish`."""

    def __init__(self, reading: Reading) -> None:
        self._reading = reading
        self._origins: list[Origin] = []
        self._parts: list[pl.DataFrame] = []
        self._carry = [SCHEMA.to_frame().with_columns(file=pl.lit("", pl.String)).clear()]
        self._points = SCHEMA.to_frame()

    @property
    def has_points(self) -> bool:
        return any(map(len, self._parts))

    @property
    def has_carry(self) -> bool:
        return any(map(len, self._carry))

    @property
    def days(self) -> list[date]:
        return self._points["trade_date"].unique(maintain_order=True).to_list()

    @property
    def n_quotes(self) -> int:
        return 2 * len(self._points)

    def add(self, table: Table, layout: SurfaceLayout) -> None:
        rows = read_table(table, layout, self._reading, sum(map(len, self._parts + self._carry)))
        if layout.is_surface:
            self._parts.append(rows.with_columns(pl.col("days").round(), origin=len(self._origins)))
            self._origins.append(Origin(table.name, table.unit))
        else:
            self._carry.append(rows.with_columns(file=pl.lit(table.name)))

    def finish(self, path: Path | None) -> None:
        """Give each point its forward and rate. `path` is the file's, whose neighbours may hold them."""
        points = pl.concat(self._parts)
        needed = ["rate", *(["index_level"] if points["strike"].has_nulls() else []), "forward"]
        maturities = self._completed(self._maturities(points), needed, path)
        points = points.drop(CARRY).join(maturities, on=MATURITY, maintain_order="left")
        self._require(points, needed)
        points = points.with_columns(pl.col("strike").fill_null(pl.col("moneyness") * pl.col("index_level")))
        self._points = self._each_once(_out_of_the_money(points))
        self._check_limit(self._points)
        self._check_levels(self._points)
        self._reading.warn("It is a volatility surface. Each point was priced as a call and a put.")

    def chunks(self) -> Iterator[pl.DataFrame]:
        days = self.days
        for start in range(0, len(days), _DAYS_PER_CHUNK):
            some = days[start : start + _DAYS_PER_CHUNK]
            yield surface_quotes(self._points.filter(pl.col("trade_date").is_between(some[0], some[-1])))

    def _maturities(self, points: pl.DataFrame) -> pl.DataFrame:
        """The carry that the surface itself states. Medians keep one mistyped cell from mattering."""
        stated = points.group_by(MATURITY).agg(pl.col(CARRY).median()).sort(MATURITY)
        return stated.with_columns(pl.col("index_level").median().over("trade_date"))

    def _completed(self, stated: pl.DataFrame, needed: list[str], path: Path | None) -> pl.DataFrame:
        """The file's own carry comes first, then that of the files beside it, and last the stored closes."""

        def lacks_some(maturities: pl.DataFrame) -> bool:
            return any(maturities[name].has_nulls() for name in needed)

        maturities = with_carry(stated, pl.concat(self._carry))
        if path and lacks_some(maturities):
            period = pl.col("trade_date").is_in(stated["trade_date"].implode())
            beside = carry_beside(path, self._reading)
            maturities = with_carry(maturities, pl.concat([self._carry[0], *(each.rows for each in beside)]))
            for rows, notes in (each for each in beside if len(each.rows.filter(period))):
                for note in (f"Forwards or rates were taken from {rows['file'][0]}.", *notes):
                    self._reading.warn(note)
        if self._reading.known_levels is not None and lacks_some(maturities):
            closes = self._reading.known_levels.select(
                "trade_date", index_level="close", file=pl.lit("closes")
            )
            maturities = with_carry(maturities, pl.concat([self._carry[0], closes], how="diagonal_relaxed"))
        return maturities

    def _require(self, points: pl.DataFrame, needed: list[str]) -> None:
        if lacking := [name for name in needed if points[name].has_nulls()]:
            first = points.filter(pl.col(lacking[0]).is_null()).row(0, named=True)
            names = " and no ".join(name.replace("_", " ") for name in lacking)
            advice = " ".join(_WHAT_TO_SUPPLY[name] for name in lacking)
            raise self._refusal(
                first, f"this volatility surface has no {names} at {first['days']:.0f} days. {advice}"
            )

    def _each_once(self, points: pl.DataFrame) -> pl.DataFrame:
        points = points.unique([*_POINT, "volatility"], keep="first", maintain_order=True).sort(*_POINT, LINE)
        for row in points.filter(~pl.struct(_POINT).is_first_distinct()).head(1).iter_rows(named=True):
            raise self._refusal(
                row, f"strike {row['strike']:g} at {row['days']:.0f} days has two volatilities."
            )
        return points

    def _check_limit(self, points: pl.DataFrame) -> None:
        most = self._reading.options.limits.quotes_per_day
        for row in points.filter(2 * pl.len().over("trade_date") > most).head(1).iter_rows(named=True):
            raise self._refusal(
                row, f"its points make more than {most:,} quotes (input.limits.quotes_per_day)."
            )

    def _check_levels(self, points: pl.DataFrame) -> None:
        """Strikes in another unit than the forwards, or a surface of another underlying than the home's."""
        nearest = points.filter(pl.col("days") == pl.col("days").min().over("trade_date"))
        days = nearest.group_by("trade_date", maintain_order=True).agg(
            pl.col("origin", LINE, "forward").first(), pl.col("strike").median()
        )
        for row in days.filter(_apart("strike", "forward")).iter_rows(named=True):
            raise self._refusal(
                row,
                f"the strikes are near {row['strike']:,.6g}, but the forward is {row['forward']:,.6g}. "
                "They are in different units, or of different underlyings.",
            )
        if not self._reading.replacing:
            stored = pl.Series(stored_near(day_numbers(days["trade_date"]), self._reading), nan_to_null=True)
            for row in (
                days.with_columns(stored=stored).filter(_apart("forward", "stored")).iter_rows(named=True)
            ):
                raise self._refusal(row, unlike_stored(row["forward"], row["stored"], self._reading))

    def _refusal(self, row: dict, cause: str) -> UserError:
        return self._origins[row["origin"]].refusal(f"on {row['trade_date']} {cause}", row[LINE])


def _out_of_the_money(points: pl.DataFrame) -> pl.DataFrame:
    """Where a maturity has both calls and puts, keep the puts up to the forward and the calls above it."""
    is_put = pl.col("is_put")
    has_both = ((is_put == 0).any() & (is_put == 1).any()).over(MATURITY)
    return points.filter(
        ~has_both | (is_put < 0) | ((is_put == 1) == (pl.col("strike") <= pl.col("forward")))
    )


def _apart(first: str, second: str) -> pl.Expr:
    return ~(pl.col(first) / pl.col(second)).is_between(1 / KNOWN_FACTOR, KNOWN_FACTOR)

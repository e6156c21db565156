"""The [input] table of sdfmon.toml: what files leave unsaid, and how much they may hold."""

import re
from datetime import date
from typing import Annotated, Literal, Self

from pydantic import BeforeValidator, Field, field_validator, model_validator

from sdf_core.section import Section


def _as_pairs(values_by_column: object) -> object:
    """A row filter is written as a table, and held as pairs, so that the settings stay immutable."""
    if not isinstance(values_by_column, dict):
        return values_by_column
    return [
        (column, [str(value) for value in (values if isinstance(values, list | tuple) else [values])])
        for column, values in values_by_column.items()
    ]


RowFilter = Annotated[tuple[tuple[str, tuple[str, ...]], ...], BeforeValidator(_as_pairs)]


class Columns(Section):
    """The header of the column that holds each field. Case, spaces and punctuation do not matter.

    The second of two columns called BID is "BID.1". A value inside a JSON object is "last_quote.bid".
    """

    trade_date: str | None = Field(None, description="The day of the quote, with or without a time.")
    expiry: str | None = Field(None, description="The expiry date.")
    option_type: str | None = Field(None, description="Call or put.")
    strike: str | None = Field(None, description="The strike.")
    symbol: str | None = Field(None, description="An OCC symbol, which gives root, expiry, type and strike.")
    bid: str | None = Field(None, description="The bid.")
    ask: str | None = Field(None, description="The ask.")
    mid: str | None = Field(None, description="A mid or settlement price, for a table with no bid and ask.")
    volume: str | None = Field(None, description="Contracts traded.")
    open_interest: str | None = Field(None, description="Contracts outstanding.")
    settlement: str | None = Field(None, description="AM or PM.")
    index_level: str | None = Field(None, description="The level of the index.")
    underlying: str | None = Field(None, description="The ticker, in a table that holds several.")
    root: str | None = Field(None, description="The option's root, such as SPXW.")
    style: str | None = Field(None, description="European or American.")
    call_bid: str | None = Field(None, description="The call's bid, in a table with one row a strike.")
    call_ask: str | None = Field(None, description="The call's ask, likewise.")
    call_mid: str | None = Field(None, description="The call's one price, likewise.")
    call_volume: str | None = Field(None, description="The call's volume, likewise.")
    call_open_interest: str | None = Field(None, description="The call's open interest, likewise.")
    put_bid: str | None = Field(None, description="The put's bid, likewise.")
    put_ask: str | None = Field(None, description="The put's ask, likewise.")
    put_mid: str | None = Field(None, description="The put's one price, likewise.")
    put_volume: str | None = Field(None, description="The put's volume, likewise.")
    put_open_interest: str | None = Field(None, description="The put's open interest, likewise.")
    close: str | None = Field(None, description="The index's close, in a table of index levels.")
    settlement_value: str | None = Field(None, description="The level at which AM options settled, likewise.")


class Mapping(Columns):
    """One [[input.mappings]] table: how to read every table whose header has all these columns."""

    name: str = Field("mapped table", min_length=1, description="What messages call this layout.")
    strike_scale: float = Field(1, gt=0, description="Strikes are divided by this to give index points.")
    price_scale: float = Field(1, gt=0, description="Option prices are divided by this to give index points.")
    call_labels: tuple[str, ...] = Field((), description='Words for a call, besides "C" and "call".')
    put_labels: tuple[str, ...] = Field((), description='Words for a put, besides "P" and "put".')
    date_format: str | None = Field(None, description='A format such as "%y%m%d", for unusual dates.')
    keep_rows: RowFilter = Field(
        (), description='Read only the rows with one of these values, as in {Session = ["regular"]}.'
    )
    drop_rows: RowFilter = Field(
        (), description='Leave out the rows with one of these values, as in {Class = ["FLEX", "mini"]}.'
    )

    @property
    def columns(self) -> dict[str, str]:
        return self.model_dump(include=set(Columns.model_fields), exclude_none=True)

    @model_validator(mode="after")
    def _names_a_price(self) -> Self:
        prices = {"bid", "mid", "call_bid", "call_mid", "put_bid", "put_mid", "close", "settlement_value"}
        if not prices & set(self.columns):
            raise ValueError("a mapping must name the columns of bid and ask, or of mid, or of close")
        return self


class Limits(Section):
    """A file that exceeds one of these limits is refused. All are far above what real files need."""

    quotes_per_day: int = Field(400_000, ge=1, description="Most quotes of the underlying on one day.")
    line_bytes: int = Field(1_000_000, ge=1000, description="Longest line of a text table.")
    document_bytes: int = Field(
        200_000_000,
        ge=1,
        description="Largest JSON document, unpacked workbook or surface; these are read whole.",
    )
    archive_depth: int = Field(4, ge=1, description="Most archives and compressions inside one another.")
    archive_members: int = Field(100_000, ge=1, description="Most files in an archive.")
    expansion: int = Field(500, ge=1, description="Most bytes unpacked for each byte of the file.")


class Input(Section):
    """How files are read."""

    trade_date: date | None = Field(None, description="The trade date of files that state none.")
    date_order: Literal["dmy", "mdy"] | None = Field(
        None, description="Whether 01/02/2024 puts the day or the month first, where the file cannot tell."
    )
    decimal_mark: Literal[".", ","] | None = Field(
        None, description="Whether 1.234 or 1,234 is the fraction, where the file cannot tell."
    )
    encoding: str | None = Field(
        None, description="The code page of text that is not Unicode, if not detected."
    )
    strike_scale: float | None = Field(
        None, gt=0, description="Strikes are divided by this, in place of the layout's own scale."
    )
    snapshot: str = Field(
        "eod", description='Which quotes of the day to load: "eod", or those of a time such as "1545".'
    )
    aliases: tuple[str, ...] = Field(
        (), description="More tickers, roots or OptionMetrics secids that stand for the underlying."
    )
    pm_roots: tuple[str, ...] = Field((), description="More roots of the underlying that settle PM.")
    ignored_roots: tuple[str, ...] = Field((), description="More roots whose contracts are left out.")
    mappings: tuple[Mapping, ...] = Field((), description="Column mappings for tables of unknown layout.")
    limits: Limits = Field(Limits(), description="How much a file may hold.")
    expiry: date | None = Field(None, description="The expiry of files that state none.")
    skip_bad_rows: bool = Field(
        False, description="Leave out and list malformed rows, instead of refusing their file."
    )

    @field_validator("snapshot", mode="before")
    @classmethod
    def _time_of_day(cls, snapshot: object) -> str:
        text = str(snapshot).strip().lower()
        if text == "eod":
            return text
        if not re.fullmatch(r"([01]?\d|2[0-3]):?[0-5]\d", text):
            raise ValueError('write "eod", or a time such as "1545" or "16:00"')
        return text.replace(":", "").zfill(4)

    @field_validator("encoding")
    @classmethod
    def _known_encoding(cls, encoding: str | None) -> str | None:
        try:
            "a".encode(encoding or "utf-8")
        except LookupError:
            raise ValueError('name a code page such as "cp1251" or "shift_jis"') from None
        return encoding

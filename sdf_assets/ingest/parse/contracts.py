"""Which option a row is about: from its columns or its symbol, which must agree where it has both."""

from dataclasses import replace

import numpy as np
import polars as pl

from sdf_assets.ingest.formats.table import LINE, quoted
from sdf_assets.ingest.parse.cells import BLANK, NO_DAY, Cells, plain_word
from sdf_assets.ingest.parse.month_codes import stated_expiries
from sdf_assets.ingest.parse.reading import EARLIEST_DAY, Reading, day_number
from sdf_assets.ingest.parse.recognition import Binding
from sdf_assets.ingest.parse.symbols import parse_symbols
from sdf_assets.ingest.parse.tickers import plain_ticker
from sdf_assets.ingest.parse.underlying import of_the_underlying
from sdf_assets.ingest.vendors.layout import Layout
from sdf_core.market.calendar import LAST_DAY

_TYPES = {"c": 0, "call": 0, "calls": 0, "ce": 0, "p": 1, "put": 1, "puts": 1, "pe": 1}
_STYLES = {"e": 0, "eu": 0, "euro": 0, "european": 0, "?": 0, "a": 1, "am": 1, "amer": 1, "american": 1}
_SETTLEMENTS = {"am": 0, "a.m.": 0, "pm": 1, "p.m.": 1}
_AM_FLAGS = {"1": 0, "true": 0, "yes": 0, "0": 1, "false": 1, "no": 1, **_SETTLEMENTS}
_SYMBOL_SLACK_DAYS = 4  # a symbol may carry the Saturday after a holiday


def standard_options(cells: Cells, reading: Reading) -> Cells:
    """The European options of the underlying with a standard deliverable, their symbols taken apart."""
    # Whole-market files are mostly other underlyings, whose symbols need not be parsed.
    if "underlying" in cells:
        cells = cells.where(
            of_the_underlying(replace(cells, frame=cells.frame.drop("root", strict=False)), reading)
        )
    if "symbol" in cells:
        parts = parse_symbols(cells.flat("symbol"), or_tickers="underlying" not in cells)
        root = (
            pl.coalesce(parts["root"], pl.col("root").cast(pl.String)) if "root" in cells else parts["root"]
        )
        frame = cells.frame.with_columns(parts.drop("root").select(pl.all().name.prefix("symbol_")))
        cells = replace(cells, frame=frame.with_columns(root=root))
    if any(field in cells for field in ("root", "secid")) and len(cells):
        cells = cells.where(of_the_underlying(cells, reading))

    def without(unwanted: np.ndarray, what: str) -> Cells:
        reading.leave_out(what, np.count_nonzero(unwanted))
        return cells.where(~unwanted)

    if "root" in cells:
        ignored = cells.labels("root", lambda root: reading.tickers.is_ignored(plain_ticker(root)))
        cells = without(ignored == 1, "of binary, adjusted or ignored roots")
    if "deliverable" in cells:
        special = cells.labels("deliverable", lambda flag: plain_word(flag) in ("1", "true"))
        cells = without(special == 1, "with a non-standard deliverable")
    if "style" in cells:
        american = cells.choice("style", _STYLES, "is neither European nor American.")
        cells = without(american == 1, "American-style (the method needs European options)")
    return cells


def type_labels(layout: Layout) -> dict[str, int]:
    """The words for a call, with 0, and for a put, with 1."""
    calls, puts = (map(plain_word, words) for words in (layout.call_labels, layout.put_labels))
    return _TYPES | dict.fromkeys(calls, 0) | dict.fromkeys(puts, 1)


def terms(cells: Cells, binding: Binding, reading: Reading) -> tuple[dict[str, np.ndarray], np.ndarray]:
    """Each row's expiry, is_put and strike, and whether the row agrees with its symbol."""
    stated = {}
    if "expiry" in cells:
        stated["expiry"] = stated_expiries(cells, reading)
    if "option_type" in cells:
        labels = type_labels(binding.layout)
        stated["option_type"] = cells.choice("option_type", labels, "is neither a call nor a put.")
    if "strike" in cells:
        strike = cells.numbers("strike")
        stated["strike"] = strike if binding.strike_scale == 1 else strike / binding.strike_scale
    agrees = _complete_from_symbols(cells, stated) if "symbol" in cells else np.broadcast_to(True, len(cells))

    def require(good: np.ndarray, field: str, cause: str) -> None:
        unsaid = f"does not give the {field.replace('_', ' ')}, and no column does."
        if field == "expiry" and field not in cells and not good.any():
            raise cells.refusal(0, "symbol", f"{unsaid} If all expire on one day, pass --expiry YYYY-MM-DD.")
        cells.require(good, *((field, cause) if field in cells else ("symbol", unsaid)))

    expiry = stated["expiry"]
    in_range = (expiry >= day_number(EARLIEST_DAY)) & (expiry <= day_number(LAST_DAY))
    require(in_range, "expiry", f"is not between {EARLIEST_DAY.year} and {LAST_DAY.year}.")
    require(stated["option_type"] != BLANK, "option_type", "")
    require(stated["strike"] > 0, "strike", "is not positive.")
    found = {"expiry": reading.expiry_day.take(expiry), "is_put": stated["option_type"] == 1}
    return found | {"strike": stated["strike"]}, agrees


def _complete_from_symbols(cells: Cells, stated: dict[str, np.ndarray]) -> np.ndarray:
    frame, agrees = cells.frame, np.ones(len(cells), bool)
    for field, column, blank, slack in (
        ("expiry", frame["symbol_expiry"].to_physical(), NO_DAY, _SYMBOL_SLACK_DAYS),
        ("option_type", frame["symbol_is_put"].cast(pl.Int64), BLANK, 0),
        ("strike", frame["symbol_strike"], np.nan, 0.01),
    ):
        implied = column.fill_null(blank).to_numpy()
        given = stated.get(field, implied)
        stated[field] = np.where((given == blank) | np.isnan(given), implied, given)
        same = column.is_null().to_numpy() | (np.abs(stated[field] - implied) <= slack)
        if np.count_nonzero(same) <= len(same) / 2:
            row = int(same.argmin())
            unit = (
                " Strikes are in the wrong unit: set strike_scale under [input]." if field == "strike" else ""
            )
            label, symbol = field.replace("_", " "), quoted(frame["symbol"][row])
            cause = f"the symbol {symbol} contradicts the row's {label}, as most symbols do.{unit}"
            raise cells.table.refusal(cause, frame[LINE][row])
        agrees &= same
    return agrees


def settlements(cells: Cells, expiry: np.ndarray, reading: Reading) -> tuple[np.ndarray, np.ndarray]:
    """Whether each contract settles PM, and whether that is assumed for want of a flag or a root."""
    is_pm, assumed = reading.settles_pm.take(expiry), np.ones(len(cells), bool)
    for field in ("underlying", "root"):
        if field in cells:
            pm_root = cells.labels(field, lambda root: plain_ticker(root) in reading.tickers.pm_roots)
            is_pm |= pm_root == 1
            assumed &= pm_root == BLANK if field == "root" else pm_root != 1
    for field, words, cause in (
        ("settlement", _SETTLEMENTS, "is neither AM nor PM."),
        ("am_settlement", _AM_FLAGS, "is not 0 or 1."),
    ):
        if field in cells:
            flag = cells.choice(field, words, cause)
            unstated = flag == BLANK
            is_pm = (flag == 1) | (is_pm & unstated)
            assumed &= unstated
    return is_pm, assumed


def contract_ids(cells: Cells) -> np.ndarray:
    """A hash of the vendor's name for each option, or 0. Two roots can list options with the same terms."""
    field = next((field for field in ("contract", "symbol", "root") if field in cells), None)
    if field is None:
        return np.broadcast_to(np.uint32(0), len(cells))
    return cells.flat(field).hash().to_numpy().astype(np.uint32)

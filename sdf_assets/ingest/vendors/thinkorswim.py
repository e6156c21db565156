"""thinkorswim's export of an option chain: a dated title, and a section with its own header for each expiry.

The user chooses most of the columns. The time in the title is that of the user's computer, and is taken to be
New York's.
"""

import re
from datetime import timedelta
from itertools import pairwise

import polars as pl

from sdf_assets.ingest.formats.dates import parse_moment
from sdf_assets.ingest.formats.table import Table, plain_name
from sdf_assets.ingest.vendors.layout import Fields, Layout, rewritten, side_by_side

_TITLE = re.compile(r"(?i)option quote for (?P<ticker>[^\s,]+)(?: on (?P<moment>.+))?")
# As in "22 MAR 24  (21)  100 (Weeklys)": the expiry, the days to it, and what a contract delivers.
_SECTION = r"^\s*(\d{1,2} \w{3} \d\d)\s+\((-?\d{1,5})\)\s*(.*)"
# As in "150", "20/100", "100 (US$ 25.23)" and "100 (Mini)".
_OTHER_DELIVERY = re.compile(r"(?i)^(?!100\b)\d|^\d+/|\$|\(mini\)")


def _read_title(table: Table) -> Fields:
    found: Fields = {}
    lines = [" ".join(", ".join(filter(None, row)).split()) for row in table.preamble]
    if title := next(filter(None, map(_TITLE.search, lines)), None):
        found["underlying"] = title["ticker"]
        found |= _download_time(title["moment"] or "", lines)
    rows = [row for row in table.preamble if any(row)]
    for names, values in pairwise(rows):
        if [plain_name(name) for name in names[:2]] == ["last", "lx"] and re.search(r"\d", values[0]):
            found["index_level"] = values[0]
    return found


def _download_time(text: str, lines: list[str]) -> Fields:
    """The month comes first, unless the first section's days to expiry show that the day does."""
    moments = [moment for moment in (parse_moment(text, "mdy"), parse_moment(text, "dmy")) if moment]
    section = next(filter(None, (re.match(_SECTION, line) for line in lines)), None)
    if section and (expiry := parse_moment(section[1])):
        moments.sort(
            key=lambda moment: abs(expiry - timedelta(int(section[2])) - moment.replace(tzinfo=None))
        )
    if not moments:
        return {}
    return {"saved_at": str(moments[0] if ":" in text else moments[0].date())}


def _read_sections(table: Table) -> dict[int, Fields]:
    sections: dict[int, Fields] = {}
    for line, text in table.find(_SECTION).items():
        delivery = re.sub(_SECTION, r"\3", text).partition(",")[0]
        is_pm = re.search(r"(?i)weekly|quarterly|\[pm\]", delivery)
        sections[line] = {
            "settlement": "AM" if "[AM]" in delivery.upper() else "PM" if is_pm else "",
            "deliverable": "1" if _OTHER_DELIVERY.search(delivery) else "0",
        }
    return sections


def _with_points_in_symbols(rows: pl.DataFrame) -> pl.DataFrame:
    """A leading point marks a symbol whose strike is not in thousandths. The export leaves it out."""
    return rewritten(rows, "symbol", lambda symbol: symbol.str.strip_chars().str.replace(r"^(\w)", ".$1"))


LAYOUTS = [
    Layout(
        "thinkorswim",
        "exp strike bid1 bx|ax|optioncode",
        side_by_side(bid="bid", ask="ask", volume="volume", open_interest="openint", symbol="optioncode")
        | {"expiry": "exp"},
        clock="America/New_York",
        table_fields=_read_title,
        section_fields=_read_sections,
        rewrite=_with_points_in_symbols,
    )
]

"""Cboe's quote table: one row a strike, with calls on the left and puts on the right."""

import re
from datetime import datetime, time
from itertools import takewhile

from sdf_assets.ingest.formats.dates import END_OF_DAY, parse_moment
from sdf_assets.ingest.formats.table import Row, Table
from sdf_assets.ingest.vendors.layout import Fields, Layout, side_by_side

_OLD_TITLE = re.compile(r"([\^_$.]?[A-Za-z.]{1,6}) \(.*\)")
_LABEL = re.compile(r"(?i)^(last|date)\s*:\s*")
_LEVEL = re.compile(r"(\d[\d., ]*?)(?:[.,](\d+))?")


def _read_title(table: Table) -> Fields:
    """The underlying, its level and the time of download, from the lines above the header."""
    found: Fields = {}
    follows_title = False
    for first, *rest in filter(None, ([cell for cell in row if cell] for row in table.preamble)):
        old_title = _OLD_TITLE.fullmatch(first)
        is_title = bool(old_title or (rest and rest[0].lower().startswith("last")))
        if old_title:
            found["underlying"] = old_title[1]
        if is_title and rest and (level := _LEVEL.fullmatch(_LABEL.sub("", rest[0]))):
            found["index_level"] = float(re.sub(r"\D", "", level[1]) + "." + (level[2] or "0"))
        if not is_title and (follows_title or _LABEL.match(first) or "@" in first):
            found = _download_time([first, *rest]) | found
        follows_title = is_title
    return found


def _download_time(cells: Row) -> Fields:
    # A date whose quotation marks were lost is spread over several cells.
    text = _LABEL.sub("", ", ".join(takewhile(lambda cell: not cell.lower().startswith("bid"), cells)))
    moment = parse_moment(text)
    if moment is None:
        return {}
    has_time = moment.time() != time() or re.search(r"\d:\d", text)
    return {"saved_at": str(moment if has_time else datetime.combine(moment, END_OF_DAY))}


LAYOUTS = [
    Layout(
        "Cboe quote table",
        "calls puts bid1",
        side_by_side(bid="bid", ask="ask", volume="volume vol", open_interest="openinterest openint")
        | {"call_symbol": "calls", "put_symbol": "puts"},
        clock="America/New_York",
        table_fields=_read_title,
    )
]

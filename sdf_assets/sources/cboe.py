"""The lines above the header of a Cboe quote table: the underlying, its level and the time of download."""

import re
from collections.abc import Sequence
from datetime import datetime, time

from sdf_assets.sources.dates import END_OF_DAY, parse_moment
from sdf_assets.sources.table import Row

_OLD_TITLE = re.compile(r"([\^_$.]?[A-Za-z.]{1,6}) \(.*\)")
_LABEL = re.compile(r"(?i)^(last|date)\s*:\s*")
_AFTER_THE_DATE = re.compile(r"(?i)bid\b")


def read_title(rows: Sequence[Row]) -> dict[str, str]:
    found = {}
    for first, *rest in filter(None, ([cell for cell in row if cell] for row in rows)):
        if rest and rest[0].lower().startswith("last"):
            found["index_level"] = _LABEL.sub("", rest[0])
        elif title := _OLD_TITLE.fullmatch(first):
            found["underlying"] = title[1]
            if rest:
                found["index_level"] = rest[0]
        else:
            # A date whose quotation marks were lost is spread over several cells.
            end = next((i for i, cell in enumerate(rest) if _AFTER_THE_DATE.match(cell)), len(rest))
            text = _LABEL.sub("", ", ".join([first, *rest[:end]]))
            if moment := parse_moment(text):
                has_time = moment.time() != time() or re.search(r"\d:\d", text)
                found["saved_at"] = str(moment if has_time else datetime.combine(moment, END_OF_DAY))
    return found

"""How numbers, dates and signals are written, in every table and chart."""

import re
from collections.abc import Mapping
from datetime import date
from math import inf

from sdf_assets.store.database import Database
from sdf_core.method import Method
from sdf_core.signals.signal import Signal

MISSING = "–"
HJ_BOUND = "Hansen-Jagannathan upper bound"
HEADLINE = "Headline"
PRICED_IN = "Priced into options"  # the risk-neutral distribution


def market_name(method: Method) -> str:
    return "Simulated market" if method.market.simulated else method.market.underlying


def source_name(db: Database, method: Method) -> str:
    """The market's name for results that cover its whole history. It says if any come from surfaces."""
    share = db.value("SELECT avg(CAST(coalesce(from_surface, false) AS INTEGER)) FROM chains")
    surfaces = f" ({'' if share == 1 else 'partly '}from volatility surfaces)" if share else ""
    return market_name(method) + surfaces


def number(value: float | None, spec: str = ".3f") -> str:
    """With a true minus sign, and no sign on a value that rounds to zero. An exploded one is kept short."""
    if value is None:
        return MISSING
    if abs(value) >= {"f": 1e4, "%": 1e2}.get(spec[-1], inf):
        text = f"{value * 100:.1e}%" if spec[-1] == "%" else f"{value:.1e}"
    else:
        text = format(value, re.sub(r"\d%$", "0%", spec) if abs(value) >= 1 else spec)
    return (text if any(digit in text for digit in "123456789") else text.lstrip("+-")).replace("-", "−")


def odds(probability: float | None) -> str:
    """A probability in percent. A small one is never written as zero, which would say impossible."""
    if probability is not None and probability < 0.001:
        return "<0.1%"
    return number(probability, ".0%" if (probability or 0) >= 0.0995 else ".1%")


def long_date(day: date) -> str:
    return f"{day.day} {day:%B %Y}"


def with_labels(text: str, signals: Mapping[str, Signal]) -> str:
    """`text` with each signal's label in place of its name. A name inside a file's name is left alone."""
    names = "|".join(map(re.escape, signals))
    return re.sub(rf"(?<![\w./\\-])({names})(?![\w/\\-]|\.\w)", lambda found: signals[found[1]].label, text)

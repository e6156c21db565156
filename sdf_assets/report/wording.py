"""How numbers and signals are written, in every table and chart."""

import re
from math import inf

MISSING = "–"

SIGNALS = {
    "tvs4": "TVS",
    "cvs4": "CVS",
    "tvs4_daily": "TVS, daily fit",
    "tvs4_published": "TVS, paper's fit",
    "cyl": "CYL bound",
    "martin": "Martin bound",
    "historical_average": "Historical average",
    "hj_bound": "HJ upper bound",
}


def number(value: float | None, spec: str = ".3f") -> str:
    """With a true minus sign, and no sign on a value that rounds to zero. An exploded one is kept short."""
    if value is None:
        return MISSING
    if abs(value) >= {"f": 1e4, "%": 1e2}.get(spec[-1], inf):
        text = f"{value * 100:.1e}%" if spec[-1] == "%" else f"{value:.1e}"
    else:
        text = format(value, re.sub(r"\d%$", "0%", spec) if abs(value) >= 1 else spec)
    return (text if any(digit in text for digit in "123456789") else text.lstrip("+-")).replace("-", "−")


def ordinal(rank: int) -> str:
    suffix = "th" if 10 < rank % 100 < 14 else {1: "st", 2: "nd", 3: "rd"}.get(rank % 10, "th")
    return f"{rank}{suffix}"

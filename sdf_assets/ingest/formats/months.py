"""The names of months and of the afternoon, in the languages of browsers and spreadsheets."""

from collections import defaultdict
from collections.abc import Iterable
from functools import cache

_ENGLISH = "january february march april may june july august september october november december"
_LANGUAGES = (
    "ar bg ca cs da de de_AT el es es_MX et fi fr he hi hr hu id it ja ko lt lv ms nb nl pl pt ro ru sk "
)
_LANGUAGES += "sl sr sv th tr uk vi zh"
_HEBREW_IN = "\u05d1"
_ENGLISH_MONTHS = {"sept": 9} | {
    name: number for number, month in enumerate(_ENGLISH.split(), 1) for name in (month, month[:3])
}


def month_named(words: Iterable[str]) -> int | None:
    """The one month that the lower-case words name, if there is one."""
    words = list(words)
    months = {_ENGLISH_MONTHS[word] for word in words if word in _ENGLISH_MONTHS}
    if not months and words:
        bare = [word.removeprefix(_HEBREW_IN) for word in words]
        months = set().union(*(_foreign_months().get(word, ()) for word in bare))
    return months.pop() if len(months) == 1 else None


def half_of_day(words: Iterable[str]) -> str | None:
    """Whether the words say "am" or "pm". The points and spaces of "p. m." must be gone."""
    words = list(words)
    for half in ("am", "pm"):
        if half in words:
            return half
    foreign = [word for word in words if not word.isascii()]
    halves = _foreign_halves() if foreign else {}
    return next((halves[word] for word in foreign if word in halves), None)


def _locales() -> list:
    from babel import Locale  # its tables are read only when English will not do

    return [Locale.parse(language) for language in _LANGUAGES.split()]


@cache
def _foreign_months() -> dict[str, set[int]]:
    months = defaultdict(set)
    for locale in _locales():
        for width in ("wide", "abbreviated"):
            for number, name in locale.months["format"][width].items():
                months[name.casefold().rstrip(".").split()[-1].removeprefix("d’")].add(number)
    return months


@cache
def _foreign_halves() -> dict[str, str]:
    periods = [locale.day_periods["format"]["abbreviated"] for locale in _locales()]
    return {p[half].casefold().replace(".", ""): half for p in periods for half in ("am", "pm") if half in p}

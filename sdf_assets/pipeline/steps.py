"""The graph: what each table is computed from, in an order in which inputs come first."""

import hashlib
from collections.abc import Callable, Mapping
from dataclasses import dataclass, field
from datetime import date
from enum import Enum, auto
from operator import attrgetter

from sdf_assets.pipeline import tasks
from sdf_assets.store import tables
from sdf_assets.store.database import Database
from sdf_core.method import Method


class Reach(Enum):
    """Which partitions of an input a partition reads."""

    SAME = auto()  # its own day, or its month's
    HORIZON = auto()  # that, and as far back as a contract that has just settled can have been quoted
    HISTORY = auto()  # that, and all before


@dataclass(frozen=True, eq=False)
class Step:
    """How one table is kept up to date. One with no `prepare` is written by the loader.

    A change of `code_version`, or of one of the `settings`, makes all its partitions stale.
    `after_first_fit` marks rows that depend on the first fit's date, and `cumulative` those that go on
    from the partition before.
    """

    table: type[tables.Table]
    group: str
    prepare: Callable[[Database, date, date, Method], tasks.Task] | None = None
    inputs: Mapping["Step", Reach] = field(default_factory=dict)
    settings: tuple[str, ...] = ()
    months_per_chunk: int | None = None
    after_first_fit: bool = False
    cumulative: bool = False
    code_version: str = "1"

    @property
    def name(self) -> str:
        return self.table.table_name()

    @property
    def monthly(self) -> bool:
        return self.months_per_chunk is not None

    @property
    def reads_quotes(self) -> bool:
        """Whether a day's task holds one row for each quote, so that chunks must be kept small."""
        bulk_inputs = any(source.table.bulk and source.prepare for source in self.inputs)
        return self.table.bulk or (bulk_inputs and not self.monthly)

    def version(self, method: Method, first_fit: date | None) -> str:
        values = [attrgetter(path)(method) for path in self.settings]
        recipe = repr((self.code_version, values, first_fit if self.after_first_fit else None))
        return hashlib.sha256(recipe.encode()).hexdigest()[:12]


def _same(*steps: Step) -> dict[Step, Reach]:
    return dict.fromkeys(steps, Reach.SAME)


_GRID = ("spanning.grid_steps", "spanning.grid_width")
_HORIZONS = ("estimation.horizons", "spanning.max_stretch")
_SETTLEMENT = ("market.calendar", "estimation.prefer_closes")
_SIGNALS = ("estimation.horizons", "estimation.orders", "estimation.daily")


def _within(section: str, names: str) -> tuple[str, ...]:
    return tuple(f"{section}.{name}" for name in names.split())


QUOTES = Step(tables.Quote, "inputs")
INDEX_LEVELS = Step(tables.IndexLevel, "inputs")
CLEAN_CHAINS = Step(
    tables.CleanQuote,
    "market",
    tasks.clean_chains,
    _same(QUOTES),
    ("market.am_hours", *_within("screens", "min_days max_ask_to_bid min_volume min_open_interest")),
)
IMPLIED_RATES = Step(
    tables.ImpliedRate,
    "market",
    tasks.implied_rates,
    _same(CLEAN_CHAINS, QUOTES, INDEX_LEVELS),
    ("market.am_hours", "screens.min_days", "rates"),
)
SMILES = Step(
    tables.SmilePoint,
    "market",
    tasks.smiles,
    _same(CLEAN_CHAINS, IMPLIED_RATES),
    _within("screens", "monotonicity min_quotes_per_side"),
)
SCREEN_COUNTS = Step(
    tables.ScreenCount, "market", tasks.screen_counts, _same(CLEAN_CHAINS, IMPLIED_RATES, SMILES)
)
VARIANCE_SWAPS = Step(
    tables.VarianceSwap, "market", tasks.variance_swaps, _same(SMILES, IMPLIED_RATES), _GRID
)
SPANNING_MOMENTS = Step(
    tables.SpanningMoment, "market", tasks.spanning_moments, _same(SMILES, IMPLIED_RATES), _GRID
)
TERM_STRUCTURES = Step(
    tables.HorizonTerm,
    "market",
    tasks.term_structures,
    _same(QUOTES, IMPLIED_RATES, VARIANCE_SWAPS),
    _HORIZONS,
)
REALIZED_RETURNS = Step(
    tables.RealizedReturn,
    "market",
    tasks.realized_returns,
    {TERM_STRUCTURES: Reach.HORIZON, **_same(QUOTES, INDEX_LEVELS, IMPLIED_RATES)},
    _SETTLEMENT,
)
BASIS_RETURNS = Step(
    tables.BasisReturn,
    "estimation",
    tasks.basis_returns,
    dict.fromkeys(
        (QUOTES, INDEX_LEVELS, IMPLIED_RATES, SMILES, VARIANCE_SWAPS, TERM_STRUCTURES), Reach.HORIZON
    ),
    (*_HORIZONS, *_SETTLEMENT, "market.monthly_expiry", *_within("estimation", "daily strike_distances")),
    months_per_chunk=12,
    after_first_fit=True,
)
SDF_FITS = Step(
    tables.SdfFit,
    "estimation",
    tasks.sdf_fits,
    {BASIS_RETURNS: Reach.HISTORY},
    (*_SIGNALS, *_within("estimation", "min_observations coefficient_bound lag_factor")),
    months_per_chunk=6,
    after_first_fit=True,
)
EQUITY_PREMIA = Step(
    tables.EquityPremium,
    "signals",
    tasks.equity_premia,
    {
        **_same(QUOTES, IMPLIED_RATES, SMILES, VARIANCE_SWAPS, SPANNING_MOMENTS, SDF_FITS),
        REALIZED_RETURNS: Reach.HISTORY,
    },
    (*_SIGNALS, *_GRID, "spanning.max_stretch", "guard", "market.underlying"),
)
FORECAST_SCORES = Step(
    tables.ForecastScore,
    "scoring",
    tasks.forecast_scores,
    dict.fromkeys((EQUITY_PREMIA, REALIZED_RETURNS), Reach.HISTORY),
    ("scoring",),
    after_first_fit=True,
    cumulative=True,
)

STEPS = [step for step in list(vars().values()) if isinstance(step, Step)]

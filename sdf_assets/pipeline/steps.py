"""The graph: what each table is computed from, in an order in which inputs come first."""

import hashlib
from collections.abc import Callable, Iterable, Mapping
from dataclasses import dataclass, field
from datetime import date
from enum import Enum, auto
from functools import partial
from itertools import groupby
from operator import attrgetter

import polars as pl

from sdf_assets.pipeline import own_day, tasks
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
    """How one table is kept up to date. It has a `formula` if it needs only its own day, and else
    `prepare` reads its inputs. One with neither is written by the loader.

    A change of `code_version`, or of one of the `settings`, makes all its partitions stale.
    `after_first_fit` marks rows that depend on the first fit's date, and `cumulative` those that go on
    from the partition before.
    """

    table: type[tables.Table]
    group: str
    inputs: Mapping["Step", Reach] = field(default_factory=dict)
    settings: tuple[str, ...] = ()
    formula: own_day.Formula | None = None
    prepare: Callable[[Database, date, date, Method], tasks.Task] | None = None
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
        bulk_inputs = any(source.table.bulk and source.inputs for source in self.inputs)
        return self.table.bulk or (bulk_inputs and not self.monthly)

    def version(self, method: Method, first_fit: date | None) -> str:
        values = [attrgetter(path)(method) for path in self.settings]
        recipe = repr((self.code_version, values, first_fit if self.after_first_fit else None))
        return hashlib.sha256(recipe.encode()).hexdigest()[:12]


Stage = tuple[Step, ...]  # steps that are computed in one pass
StageTask = Callable[[], list[pl.DataFrame]]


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
    _same(QUOTES),
    ("market.am_hours", *_within("screens", "min_days max_ask_to_bid min_volume min_open_interest")),
    formula=own_day.clean_chains,
)
IMPLIED_RATES = Step(
    tables.ImpliedRate,
    "market",
    _same(CLEAN_CHAINS, QUOTES, INDEX_LEVELS),
    ("market.am_hours", "screens.min_days", "rates"),
    formula=own_day.implied_rates,
)
SMILES = Step(
    tables.SmilePoint,
    "market",
    _same(CLEAN_CHAINS, IMPLIED_RATES),
    _within("screens", "monotonicity min_quotes_per_side"),
    formula=own_day.smiles,
)
SCREEN_COUNTS = Step(
    tables.ScreenCount, "market", _same(CLEAN_CHAINS, IMPLIED_RATES, SMILES), formula=own_day.screen_counts
)
VARIANCE_SWAPS = Step(
    tables.VarianceSwap, "market", _same(SMILES, IMPLIED_RATES), _GRID, formula=own_day.spans
)
SPANNING_MOMENTS = Step(
    tables.SpanningMoment, "market", _same(SMILES, IMPLIED_RATES), _GRID, formula=own_day.spans
)
TERM_STRUCTURES = Step(
    tables.HorizonTerm,
    "market",
    _same(QUOTES, IMPLIED_RATES, VARIANCE_SWAPS),
    _HORIZONS,
    formula=own_day.term_structures,
)
REALIZED_RETURNS = Step(
    tables.RealizedReturn,
    "market",
    {TERM_STRUCTURES: Reach.HORIZON, **_same(QUOTES, INDEX_LEVELS, IMPLIED_RATES)},
    _SETTLEMENT,
    prepare=tasks.realized_returns,
)
BASIS_RETURNS = Step(
    tables.BasisReturn,
    "estimation",
    dict.fromkeys(
        (QUOTES, INDEX_LEVELS, IMPLIED_RATES, SMILES, VARIANCE_SWAPS, TERM_STRUCTURES), Reach.HORIZON
    ),
    (*_HORIZONS, *_SETTLEMENT, "market.monthly_expiry", *_within("estimation", "daily strike_distances")),
    prepare=tasks.basis_returns,
    months_per_chunk=48,
    after_first_fit=True,
)
SDF_FITS = Step(
    tables.SdfFit,
    "estimation",
    {BASIS_RETURNS: Reach.HISTORY},
    (*_SIGNALS, *_within("estimation", "min_observations coefficient_bound lag_factor")),
    prepare=tasks.sdf_fits,
    months_per_chunk=12,
    after_first_fit=True,
)
EQUITY_PREMIA = Step(
    tables.EquityPremium,
    "signals",
    {
        **_same(QUOTES, IMPLIED_RATES, SMILES, VARIANCE_SWAPS, SPANNING_MOMENTS, SDF_FITS),
        REALIZED_RETURNS: Reach.HISTORY,
    },
    (*_SIGNALS, *_GRID, "spanning.max_stretch", "guard", "market.underlying"),
    prepare=tasks.equity_premia,
)
FORECAST_SCORES = Step(
    tables.ForecastScore,
    "scoring",
    dict.fromkeys((EQUITY_PREMIA, REALIZED_RETURNS), Reach.HISTORY),
    ("scoring",),
    prepare=tasks.forecast_scores,
    after_first_fit=True,
    cumulative=True,
)

STEPS = [step for step in list(vars().values()) if isinstance(step, Step)]


def stages(steps: Iterable[Step]) -> list[Stage]:
    """The steps in order, with those that need only their own day joined."""
    return [tuple(stage) for _, stage in groupby(steps, lambda step: bool(step.formula) or step)]


def prepare(stage: Stage, db: Database, first: date, last: date, method: Method) -> StageTask:
    """Read what the stage's partitions need, and give the call that computes each step's rows."""
    if single := stage[0].prepare:
        return partial(_listed, single(db, first, last, method))
    formulas = {step.name: step.formula for step in stage if step.formula}
    inputs = {source.table for step in stage for source in step.inputs}
    return own_day.prepare(formulas, inputs, db, first, last, method)


def _listed(task: tasks.Task) -> list[pl.DataFrame]:
    return [task()]

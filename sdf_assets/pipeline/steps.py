"""The graph of tables, as it follows from their declarations."""

from collections.abc import Iterable, Mapping
from dataclasses import dataclass, field
from itertools import groupby

from sdf_assets.tables.catalog import FORMULAS
from sdf_assets.tables.day_reviews import AcceptedDay
from sdf_assets.tables.declaration import Formula, Input, Reach
from sdf_assets.tables.index_levels import IndexLevel
from sdf_assets.tables.quotes import Chain, Quote
from sdf_assets.tables.schema import Table


@dataclass(frozen=True, eq=False)
class Step:
    """One table of the graph, which is also one Dagster asset. A loaded table has no formula."""

    table: type[Table]
    formula: Formula | None = None
    inputs: Mapping["Step", Reach] = field(default_factory=dict)

    @property
    def name(self) -> str:
        return self.table.table_name()

    @property
    def group(self) -> str:
        return self.formula.group if self.formula else "inputs"

    @property
    def code_version(self) -> str:
        return str(self.formula.version if self.formula else 1)

    @property
    def monthly(self) -> bool:
        return bool(self.formula and self.formula.months_per_chunk)

    @property
    def cumulative(self) -> bool:
        """Whether each partition continues from the one before it."""
        return bool(
            self.formula and any(used.reach is Reach.PREVIOUS for used in self.formula.inputs.values())
        )

    @property
    def reads_on_demand(self) -> bool:
        return bool(self.formula and any(used.on_demand for used in self.formula.inputs.values()))

    @property
    def own_day(self) -> bool:
        """Whether a day's rows are computed from that day's rows of other tables alone."""
        same_day = all(
            reach is Reach.SAME_DAY and not source.monthly for source, reach in self.inputs.items()
        )
        return bool(
            self.formula and same_day and not (self.monthly or self.cumulative or self.reads_on_demand)
        )


Stage = tuple[Step, ...]  # steps that are computed in one pass

QUOTES, INDEX_LEVELS = Step(Quote), Step(IndexLevel)


def _is_edge(used: Input) -> bool:
    """A table's own earlier rows are no edge of the graph. Nor is a record of the user's decisions: the
    command that changes one marks its readers as stale."""
    return used.reach is not Reach.PREVIOUS and used.table is not AcceptedDay


def _steps() -> dict[type[Table], Step]:
    # `chains` is written with `quotes`, and counts as part of it.
    steps: dict[type[Table], Step] = {Quote: QUOTES, Chain: QUOTES, IndexLevel: INDEX_LEVELS}
    for formula in FORMULAS:
        # Where a formula reads one table twice, the longer reach counts.
        used = sorted(formula.inputs.values(), key=lambda each: each.reach.value)
        inputs = {steps[each.table]: each.reach for each in used if _is_edge(each)}
        steps |= {table: Step(table, formula, inputs) for table in formula.tables}
    return steps


STEP_OF = _steps()
STEPS = list(dict.fromkeys(STEP_OF.values()))  # each comes after those that it reads


def stages(steps: Iterable[Step]) -> list[Stage]:
    """The steps in order. Neighbours that need only their own day form one stage, so that the bulk tables
    are not read back between them."""
    return [tuple(stage) for _, stage in groupby(steps, lambda step: step.own_day or step.formula or step)]

"""What a comparison has to compute, as it follows from the tables' declarations.

Under each variant a table gets a name, which hashes its formula, the settings that it reads and the names of
its inputs. Variants that give a table the same name share it, and it is computed once.
"""

import hashlib
from collections import defaultdict
from collections.abc import Callable, Mapping, Sequence
from dataclasses import dataclass
from datetime import date
from functools import partial

from sdf_assets.compare.folder import Folder, FolderTables, Stored, file_name, program_version
from sdf_assets.pipeline.chunks import chunks
from sdf_assets.pipeline.periods import Coverage
from sdf_assets.pipeline.steps import STEP_OF, STEPS, Step, stages
from sdf_assets.pipeline.tasks import prepare
from sdf_assets.tables.catalog import FORMULAS
from sdf_assets.tables.declaration import Formula, Period
from sdf_assets.tables.forecast_scores import ForecastScore
from sdf_assets.tables.schema import Table

Layout = dict[type[Table], Stored]

DAYS_PER_CHUNK = 731  # keeps a worker's memory the same on any history that is longer

# What is read of the scores when all else is done.
SCORE_COLUMNS = [*ForecastScore.key_columns(), "n_obs", "r2_os", "signal_sse", "benchmark_sse"]


def _inputs(formula: Formula) -> list[type[Table]]:
    """The tables that a formula reads, besides its own earlier rows."""
    return [used.table for used in formula.inputs.values() if used.table not in formula.tables]


def _formulas_behind(table: type[Table]) -> list[Formula]:
    needed, formulas = {table}, []
    for formula in reversed(FORMULAS):
        if needed.intersection(formula.tables):
            needed.update(_inputs(formula))
            formulas.append(formula)
    return formulas[::-1]


NEEDED = _formulas_behind(ForecastScore)
_COMPUTED = [table for formula in NEEDED for table in formula.tables]
LOADED = list(dict.fromkeys(table for each in NEEDED for table in _inputs(each) if table not in _COMPUTED))


def kept_columns(table: type[Table]) -> list[str]:
    """The columns of a table that anything in a comparison reads. The others are not written."""
    if table is ForecastScore:
        return SCORE_COLUMNS
    read = {table.dated_by, *table.key_columns()}
    for formula in NEEDED:
        if table in _inputs(formula):
            read.update(formula.columns.get(table, table.model_fields))
    return [name for name in table.model_fields if name in read]


def short_hash(*parts: object) -> str:
    return hashlib.sha256(repr(parts).encode()).hexdigest()[:16]


def table_names(loaded: Mapping[type[Table], str], coverage: Coverage) -> dict[type[Table], str]:
    """The name of each table under one variant, given the names of the loaded ones."""
    names, program = dict(loaded), program_version()
    for formula in NEEDED:
        fingerprint = formula.fingerprint(coverage.method, coverage.first_fit)
        digest = short_hash(program, fingerprint, [names[table] for table in _inputs(formula)])
        names |= {table: f"{table.table_name()}-{digest}" for table in formula.tables}
    return names


@dataclass(frozen=True, eq=False)
class Job:
    """Tables that are computed together, for all the variants that share them."""

    tables: tuple[type[Table], ...]
    periods: tuple[Period, ...]
    coverage: Coverage
    reads: Layout
    writes: Layout

    def tasks(self, folder: Folder, existing: set[str]) -> list[Callable[[], None]]:
        """A task for each period whose files are not among the `existing`, or one for a cumulative table."""
        is_cumulative = STEP_OF[self.tables[0]].cumulative
        batches = [self.periods] if is_cumulative else [(period,) for period in self.periods]
        return [
            partial(compute_tables, self, batch, folder)
            for batch in batches
            if not existing >= {stored.files[period] for stored in self.writes.values() for period in batch}
        ]


def compute_tables(job: Job, periods: Sequence[Period], folder: Folder) -> None:
    """What a worker does: read the inputs of each period from the folder, and write its tables there."""
    folder.check()
    stage, source = tuple(STEP_OF[table] for table in job.tables), FolderTables(folder, job.reads)
    for period in periods:
        for step, rows in zip(stage, prepare(stage, source, period, job.coverage)(), strict=True):
            if step.cumulative:
                source.remember(step.table, rows)
            if stored := job.writes.get(step.table):
                folder.write(stored.files[period], rows.select(kept_columns(step.table)))


def periods_of(
    steps: Sequence[Step], coverage: Coverage, n_quotes: Mapping[date, int], chunk_quotes: int
) -> tuple[Period, ...]:
    days = chunks(tuple(steps), coverage.wanted(steps[0]), n_quotes, chunk_quotes, DAYS_PER_CHUNK)
    return tuple(Period(chunk[0], chunk[-1]) for chunk in days)


def plan(
    loaded: Layout, variants: Sequence[Coverage], n_quotes: Mapping[date, int], chunk_quotes: int
) -> tuple[list[Job], list[Stored]]:
    """The jobs, each after those that it reads, and where each variant's scores will be."""
    names = [table_names({table: each.name for table, each in loaded.items()}, each) for each in variants]
    stored = {each.name: each for each in loaded.values()}
    jobs = []
    for stage in stages(step for step in STEPS if step.formula in NEEDED):
        for first, steps in _shared_parts(stage, names):
            tables, name_of = tuple(step.table for step in steps), names[first]
            periods = periods_of(steps, variants[first], n_quotes, chunk_quotes)
            inside = {step.formula for step in steps}
            inputs = {table for each in NEEDED if each in inside for table in _inputs(each)}
            read_later = {table for each in NEEDED if each not in inside for table in _inputs(each)}
            reads = {table: stored[name_of[table]] for table in inputs.difference(tables)}
            kept = [table for table in tables if table in read_later or table is ForecastScore]
            writes = {
                table: Stored(name_of[table], {each: file_name(name_of[table], each) for each in periods})
                for table in kept
            }
            stored |= {each.name: each for each in writes.values()}
            jobs.append(Job(tables, periods, variants[first], reads, writes))
    return jobs, [stored[name_of[ForecastScore]] for name_of in names]


def _shared_parts(
    stage: Sequence[Step], names: Sequence[Mapping[type[Table], str]]
) -> list[tuple[int, list[Step]]]:
    """Split a stage into parts whose tables are shared by the same variants, and give the first of those.

    A part is computed in one pass, so a table that only its own part reads is never written.
    """
    parts: dict[tuple[int, ...], list[Step]] = defaultdict(list)
    for step in stage:
        sharing: dict[str, list[int]] = defaultdict(list)
        for variant, name_of in enumerate(names):
            sharing[name_of[step.table]].append(variant)
        for variants in sharing.values():
            parts[tuple(variants)].append(step)
    # An input is shared at least as widely as the table that reads it, so this puts the inputs first.
    return [(variants[0], parts[variants]) for variants in sorted(parts, key=len, reverse=True)]

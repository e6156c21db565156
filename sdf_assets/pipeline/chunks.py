"""Splits a history into chunks that are small enough to compute in memory."""

from collections.abc import Container, Iterator, Mapping
from datetime import date, timedelta

import polars as pl

from sdf_assets.pipeline.steps import Stage, Step

MOST_DAYS_PER_CHUNK = 1830
LONGEST_BREAK = 7  # days; a change to every chain leaves the closed days between them up to date
QUOTES_PER_SMILE_POINT = 3  # a stage that reads only the smiles can take this many times the days


def chunks(
    stage: Stage,
    days: pl.Series,
    n_quotes: Mapping[date, int],
    most_quotes: int,
    most_days: int = MOST_DAYS_PER_CHUNK,
) -> Iterator[list[date]]:
    """Runs of `days`, each of about `most_quotes` at most, or of a few months.

    A run skips no day that has a chain, so that its inputs hold no other quotes than its own.
    """
    step, is_bulky = stage[0], any(map(_has_a_row_for_each_quote, stage))
    if not any(step.table.bulk for step in stage):
        most_quotes *= QUOTES_PER_SMILE_POINT
    longest = (step.formula and step.formula.months_per_chunk) or most_days
    chunk: list[date] = []
    size = 0
    for day in days:
        weight = n_quotes.get(day, 0) if is_bulky else 0
        if chunk and (
            not _follows(day, chunk[-1], step, n_quotes)
            or len(chunk) == longest
            or (weight and size + weight > most_quotes)
        ):
            yield chunk
            chunk, size = [], 0
        chunk.append(day)
        size += weight
    if chunk:
        yield chunk


def _follows(day: date, previous: date, step: Step, chain_days: Container[date]) -> bool:
    gap = (day - previous).days
    if step.monthly:
        return gap <= 31
    return gap <= LONGEST_BREAK and not any(previous + timedelta(n) in chain_days for n in range(1, gap))


def _has_a_row_for_each_quote(step: Step) -> bool:
    """Whether the step holds a bulk table in memory, so that its chunks must be kept small."""
    inputs = step.formula.inputs.values() if step.formula else []
    return step.table.bulk or any(used.table.bulk and not used.on_demand for used in inputs)

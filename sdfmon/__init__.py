"""Equity premia and stochastic discount factors from index option chains, for notebooks and scripts.

`analyze` turns quotes into tables, `open_warehouse` reads the tables that `sdfmon run` has stored. On either,
`fit_sdf` fits an SDF, `distribution` gives a day's densities, and `compare` scores the history under other
settings. Tables are polars frames.
"""

from importlib import import_module
from typing import TYPE_CHECKING

from sdf_core.errors import UserError

if TYPE_CHECKING:
    from sdfmon._analysis import Analysis, analyze
    from sdfmon._compare import Comparison, compare
    from sdfmon._distribution import Distribution, distribution
    from sdfmon._fit import FittedSdf, fit_sdf
    from sdfmon._inputs import read_quotes
    from sdfmon._simulation import Simulation, simulate
    from sdfmon._warehouse import Warehouse, open_warehouse

__all__ = [
    "Analysis",
    "Comparison",
    "Distribution",
    "FittedSdf",
    "Simulation",
    "UserError",
    "Warehouse",
    "analyze",
    "compare",
    "distribution",
    "fit_sdf",
    "open_warehouse",
    "read_quotes",
    "simulate",
]

# Each is imported on first use: numba and DuckDB take a second to load, and few callers need both.
_MODULES = {
    "Analysis": "_analysis",
    "analyze": "_analysis",
    "Comparison": "_compare",
    "compare": "_compare",
    "Distribution": "_distribution",
    "distribution": "_distribution",
    "FittedSdf": "_fit",
    "fit_sdf": "_fit",
    "read_quotes": "_inputs",
    "Simulation": "_simulation",
    "simulate": "_simulation",
    "Warehouse": "_warehouse",
    "open_warehouse": "_warehouse",
}


def __getattr__(name: str) -> object:
    if name not in _MODULES:
        raise AttributeError(f"module 'sdfmon' has no attribute {name!r}")
    return getattr(import_module(f"sdfmon.{_MODULES[name]}"), name)


def __dir__() -> list[str]:
    return __all__

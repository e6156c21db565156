"""The list of all tables."""

from importlib import import_module

from sdf_assets.tables.declaration import Formula
from sdf_assets.tables.schema import Table

# The files of this folder that declare tables. A table comes after those that it reads.
FILES = [
    "quotes",
    "index_levels",
    "price_checksums",
    "clean_chains",
    "implied_rates",
    "smiles",
    "screen_counts",
    "outlier_quotes",
    "spanning_moments",
    "term_structures",
    "densities",
    "day_reviews",
    "realized_returns",
    "basis_returns",
    "sdf_fits",
    "joint_fits",
    "equity_premia",
    "headline_premia",
    "forecast_scores",
    "return_distributions",
    "distribution_scores",
    "records",
    "deliveries",
]

_DECLARED = [thing for name in FILES for thing in vars(import_module(f"sdf_assets.tables.{name}")).values()]

FORMULAS: list[Formula] = [thing for thing in _DECLARED if isinstance(thing, Formula)]
TABLES: dict[str, type[Table]] = {
    thing.table_name(): thing
    for thing in _DECLARED
    if isinstance(thing, type) and issubclass(thing, Table) and hasattr(thing, "__table__")
}

"""The scores of one history under many variants of the settings."""

import warnings
from collections.abc import Iterable, Mapping
from contextlib import nullcontext
from pathlib import Path
from typing import Any

import polars as pl
from pydantic import ValidationError

from sdf_assets.compare import running
from sdf_assets.compare.grid import make_grid
from sdf_assets.compare.results import Results
from sdf_assets.home import Home
from sdf_assets.settings import Compute
from sdf_core.errors import UserError
from sdfmon._analysis import Analysis
from sdfmon._arguments import Location
from sdfmon._warehouse import Warehouse


class Comparison:
    """What `compare` returns."""

    def __init__(self, results: Results) -> None:
        self._results = results

    def __repr__(self) -> str:
        grid = self._results.grid
        label = " (simulated)" if grid.base.market.simulated else ""
        return f"<Comparison of {len(grid.methods):,} variants of {', '.join(grid.keys)}{label}>"

    @property
    def scores(self) -> pl.DataFrame:
        """A column for each varied key, then signal, benchmark, horizon_days, n_obs and r2_os."""
        return self._results.table

    @property
    def tests(self) -> pl.DataFrame:
        """Hansen's test that no variant beats the benchmark: signal, benchmark, horizon_days, n_variants,
        n_months and spa_p_value."""
        return self._results.tests

    def write_page(self, path: Location) -> None:
        """Write the specification curves and the tests as one HTML page that works offline."""
        from sdf_assets.compare.page import write_page

        write_page(self._results, Path(path).expanduser())


def compare(
    data: Analysis | Warehouse,
    vary: Mapping[str, Iterable[Any]],
    *,
    signals: str | Iterable[str] = (),
    compute: Mapping[str, Any] | None = None,
) -> Comparison:
    """Score the whole history under every combination of some settings. An interrupted call resumes.

    Parameters
    ----------
    data
        The quotes, and the settings that are not varied. A warehouse has those of its sdfmon.toml, and is
        not changed.
    vary
        The values of each setting, such as {"screens.min_volume": [1, 500], "spanning.grid_width": [4, 6]}.
    signals
        The signals to test and to draw. By default tvs4. The scores are those of all signals.
    compute
        Settings of the table [compute], such as {"scheduler": "tcp://host:8786"}.
    """
    if isinstance(data, Warehouse):
        home = Home(data._folder)
        base, options = home.settings.method, home.settings.compute
        history = running.History(str(home.folder), home.warehouse.reading_unchanged)
    elif isinstance(data, Analysis):
        base, options = data._method, Compute()
        history = running.History(repr(data), lambda: nullcontext(data._tables))
    else:
        raise UserError(
            f"`data` must come from analyze or open_warehouse, and not be a {type(data).__name__}."
        )
    try:
        options = Compute.model_validate(dict(options) | dict(compute or {}))
    except ValidationError as error:
        fault = error.errors()[0]
        raise UserError(f"compute.{fault['loc'][0]}: {fault['msg']}.") from None
    names = [signals] if isinstance(signals, str) else list(signals)
    return Comparison(running.compare(history, make_grid(base, vary), names, options, _Silent()))


class _Silent:
    """Shows no progress, and gives notes as warnings."""

    def note(self, text: str) -> None:
        warnings.warn(text, stacklevel=4)

    def advance(self, phase: str, done: int, total: int) -> None:
        pass

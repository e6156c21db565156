"""The parts of the report that are slow to make, and are kept from one report to the next."""

from collections.abc import Callable
from importlib.metadata import version
from pathlib import Path

from platformdirs import user_cache_path

from sdf_assets.cache import kept
from sdf_assets.store.database import Database


def vega_bundle() -> str:
    """Vega, Vega-Lite and Vega-Embed as one script. Bundling takes seconds, so all homes share a copy."""

    def bundle() -> bytes:
        import vl_convert

        return vl_convert.javascript_bundle().encode()  # type: ignore[call-arg]

    return kept(user_cache_path("sdfmon") / "vega", version("vl-convert-python"), bundle).decode()


def kept_text(db: Database, name: str, inputs: str, compute: Callable[[], str]) -> str:
    """The result of `compute`, kept beside the warehouse until `inputs` or the report's code change."""
    database = db.value("SELECT path FROM duckdb_databases() WHERE database_name = current_database()")
    code = [path.read_text("utf-8") for path in sorted(Path(__file__).parent.glob("*.*"))]
    inputs = "\n".join([version("sdf-monitor"), *code, inputs])
    return kept(Path(database).parent / "cache" / name, inputs, lambda: compute().encode()).decode()

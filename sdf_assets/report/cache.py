"""What is slow to make and seldom changes. Any of it may be deleted, and none of it has to be writable."""

import hashlib
from collections.abc import Callable
from contextlib import suppress
from importlib.metadata import version
from pathlib import Path

from platformdirs import user_cache_path

from sdf_assets.store.database import Database


def vega_bundle() -> str:
    """Vega, Vega-Lite and Vega-Embed as one script. Bundling takes seconds, so all homes share a copy."""

    def bundle() -> bytes:
        import vl_convert

        return vl_convert.javascript_bundle().encode()  # type: ignore[call-arg]

    return _kept(user_cache_path("sdfmon") / "vega", version("vl-convert-python"), bundle).decode()


def kept_text(db: Database, name: str, inputs: str, compute: Callable[[], str]) -> str:
    """The result of `compute`, kept beside the warehouse until `inputs` or the report's code change."""
    database = db.value("SELECT path FROM duckdb_databases() WHERE database_name = current_database()")
    code = [path.read_text("utf-8") for path in sorted(Path(__file__).parent.glob("*.*"))]
    inputs = "\n".join([version("sdf-monitor"), *code, inputs])
    return _kept(Path(database).parent / "cache" / name, inputs, lambda: compute().encode()).decode()


def _kept(path: Path, inputs: str, make: Callable[[], bytes]) -> bytes:
    """A file starts with a hash of its inputs and content, so a stale, torn or damaged one is made anew."""

    def seal(content: bytes) -> bytes:
        return hashlib.sha256(inputs.encode() + content).digest()

    with suppress(OSError):
        stored = path.read_bytes()
        if seal(stored[32:]) == stored[:32]:
            return stored[32:]
    content = make()
    with suppress(OSError):
        path.parent.mkdir(parents=True, exist_ok=True)
        path.write_bytes(seal(content) + content)
    return content

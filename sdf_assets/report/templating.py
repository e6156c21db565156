"""The Jinja environment of every page."""

from contextlib import suppress
from pathlib import Path

from jinja2 import Environment, FileSystemBytecodeCache, PackageLoader, StrictUndefined, __version__
from jinja2.bccache import Bucket
from platformdirs import user_cache_path

from sdf_assets.report import wording


class _OptionalCache(FileSystemBytecodeCache):
    """Compiled templates. If the folder is damaged or cannot be written, they are compiled again."""

    def load_bytecode(self, bucket: Bucket) -> None:
        with suppress(Exception):  # reading a damaged file can raise nearly anything
            super().load_bytecode(bucket)

    def dump_bytecode(self, bucket: Bucket) -> None:
        with suppress(OSError):
            Path(self.directory).mkdir(parents=True, exist_ok=True)
            super().dump_bytecode(bucket)


def environment_of(package: str) -> Environment:
    """For the folder `templates` of `package`. Values are escaped, and an unknown name is an error."""
    environment = Environment(
        loader=PackageLoader(package),
        autoescape=True,
        undefined=StrictUndefined,
        lstrip_blocks=True,
        bytecode_cache=_OptionalCache(str(user_cache_path("sdfmon") / "templates" / __version__)),
    )
    environment.filters |= {"number": wording.number, "odds": wording.odds, "long_date": wording.long_date}
    return environment

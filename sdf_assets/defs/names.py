"""What one home's definitions are called, so that several homes can share a Dagster deployment."""

import re
from dataclasses import dataclass

import dagster as dg

from sdf_core.errors import UserError

HOME_TAG = "sdfmon/home"


@dataclass(frozen=True)
class Names:
    """With the prefix spx, the asset `quotes` becomes spx/quotes, and the job `update` becomes spx_update."""

    prefix: tuple[str, ...] = ()

    def __post_init__(self) -> None:
        for part in self.prefix:
            if not re.fullmatch(r"[A-Za-z]\w*", part, re.ASCII):
                raise UserError(
                    f"The key prefix {part!r} must begin with a letter, and hold only letters, digits and _."
                )

    def key(self, asset: str) -> dg.AssetKey:
        return dg.AssetKey([*self.prefix, asset])

    def of(self, name: str) -> str:
        """The name of a job, op, sensor, schedule, group or resource."""
        return "_".join([*self.prefix, name])

    @property
    def resource(self) -> str:
        return self.of("sdfmon")

    @property
    def io_manager(self) -> str:
        return self.of("sdfmon_io_manager")

    @property
    def run_tags(self) -> dict[str, str]:
        """Every run of this home's jobs carries these."""
        return {HOME_TAG: "_".join(self.prefix) or "default"}

"""Settings of the signals."""

from pydantic import Field

from sdf_core.section import Section


class Guard(Section):
    """When a fitted premium is marked unstable."""

    max_instability: float = Field(1, gt=0, description="A premium with a higher `instability` is unstable.")

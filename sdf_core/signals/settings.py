"""Settings of the signals."""

from pydantic import Field

from sdf_core.section import Section

JOINT = "tvs_joint"
DEFAULT_ORDER = ("tvs4", "tvs4_published", JOINT, "cyl", "martin")
ORDER_OF_VERSION_1 = ("tvs4", "tvs4_published", "cyl", "martin")


class Guard(Section):
    """When a fitted premium is marked unstable."""

    max_instability: float = Field(1, gt=0, description="A premium with a higher `instability` is unstable.")


class Headline(Section):
    """Which signal is the headline."""

    headline: tuple[str, ...] | None = Field(
        None,
        min_length=1,
        description="The signals in order of preference. By default tvs4, tvs4_published, tvs_joint, cyl, "
        "martin; in a home begun with version 1, the same without tvs_joint.",
    )
    min_fit_years: float = Field(
        20, ge=0, description="Years of chains that a fit of the paper needs, if the order holds tvs_joint."
    )

    @property
    def order(self) -> list[str]:
        return list(dict.fromkeys(self.headline or DEFAULT_ORDER))

"""Settings of the joint SDF."""

from pydantic import Field, PositiveFloat

from sdf_core.section import Section


class Joint(Section):
    """The prior of `tvs_joint`: independent normal distributions of its eight coefficients."""

    risk_aversion: float = Field(1.0, description="Prior mean of θ0. Alone, 1 gives Martin's bound.")
    risk_aversion_sd: float = Field(0.6, gt=0, description="Prior standard deviation of θ0.")
    sharpe_ratio: float = Field(0.15, description="Prior mean of θ1, a yearly Sharpe ratio on top of that.")
    sharpe_ratio_sd: float = Field(0.09, gt=0, description="Prior standard deviation of θ1.")
    shapes: tuple[float, ...] = Field(
        (0.0,) * 6,
        min_length=6,
        max_length=6,
        description="Prior means of θ2 to θ7: variance, skew and tails, and then the same three times √τ.",
    )
    shapes_sd: tuple[PositiveFloat, ...] = Field(
        (0.15,) * 6, min_length=6, max_length=6, description="Prior standard deviations of θ2 to θ7."
    )

    @property
    def means(self) -> list[float]:
        return [self.risk_aversion, self.sharpe_ratio, *self.shapes]

    @property
    def deviations(self) -> list[float]:
        return [self.risk_aversion_sd, self.sharpe_ratio_sd, *self.shapes_sd]

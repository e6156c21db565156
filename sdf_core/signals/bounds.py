"""The two lower bounds on the premium. They follow from option prices alone, and need no fit."""

from dataclasses import dataclass

from sdf_core.method import Method
from sdf_core.signals.signal import Forecast, Inputs, Signal


@dataclass(frozen=True, kw_only=True)
class Bound(Signal):
    """A bound that `spanning_moments` holds for each slice, in the given column."""

    column: str
    is_lower_bound: bool = True
    is_benchmark: bool = True

    def forecast(self, inputs: Inputs) -> Forecast:
        return Forecast(inputs.at_horizons(self.column))


CYL = Bound(
    name="cyl",
    label="CYL lower bound",
    description="The least that the premium should be, given the variance and the crash risk that option "
    "prices imply (Chabi-Yo and Loudis, 2020).",
    column="cyl",
)
MARTIN = Bound(
    name="martin",
    label="Martin lower bound",
    description="The least that the premium should be, given the variance that option prices imply "
    "(Martin, 2017).",
    column="martin",
)


def signals(method: Method) -> list[Signal]:
    return [CYL, MARTIN]

"""Every setting that can change a number."""

from typing import Self

from pydantic import model_validator

from sdf_core.estimation.settings import Estimation
from sdf_core.joint.settings import Joint
from sdf_core.market.calendar import Market
from sdf_core.market.settings import Rates, Screens, Spanning
from sdf_core.review.settings import Health
from sdf_core.scoring.settings import Scoring
from sdf_core.section import Section
from sdf_core.signals.settings import DEFAULT_ORDER, Guard, Headline


class Method(Section):
    """The method's settings. The defaults are the paper's, but for `screens.outliers`."""

    market: Market = Market()
    screens: Screens = Screens()
    rates: Rates = Rates()
    spanning: Spanning = Spanning()
    estimation: Estimation = Estimation()
    guard: Guard = Guard()
    joint: Joint = Joint()
    scoring: Scoring = Scoring()
    health: Health = Health()
    signal: Headline = Headline()

    @model_validator(mode="after")
    def _headline_names_signals(self) -> Self:
        if self.signal.headline:
            # Imported here, because the signals import this file.
            from sdf_core.signals.catalog import signals_of

            known = signals_of(
                Method.model_construct(**{key: vars(self)[key] for key in Method.model_fields})
            )
            if unknown := [name for name in self.signal.headline if name not in {*known, *DEFAULT_ORDER}]:
                raise ValueError(
                    f'signal.headline names "{unknown[0]}", but the signals are {", ".join(known)}'
                )
        return self

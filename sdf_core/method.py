"""Every setting that can change a number."""

from sdf_core.estimation.settings import Estimation
from sdf_core.joint.settings import Joint
from sdf_core.market.calendar import Market
from sdf_core.market.settings import Rates, Screens, Spanning
from sdf_core.scoring.settings import Scoring
from sdf_core.section import Section
from sdf_core.signals.settings import Guard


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

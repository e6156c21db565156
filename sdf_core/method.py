"""Every setting that can change a number."""

from sdf_core.kernel.guard import Guard
from sdf_core.kernel.settings import Estimation
from sdf_core.market.calendar import Market
from sdf_core.market.settings import Rates, Screens, Spanning
from sdf_core.scoring.settings import Scoring
from sdf_core.section import Section


class Method(Section):
    """The method's settings. The defaults are the paper's."""

    market: Market = Market()
    screens: Screens = Screens()
    rates: Rates = Rates()
    spanning: Spanning = Spanning()
    estimation: Estimation = Estimation()
    guard: Guard = Guard()
    scoring: Scoring = Scoring()

"""How each signal is drawn, the same in every chart: forecasts as solid lines, and lower bounds dashed."""

from itertools import cycle

from sdf_assets.report import vega
from sdf_assets.report.vega import Line
from sdf_core.method import Method
from sdf_core.signals.catalog import shown_signals, signals_of

_FORECASTS = [vega.BLUE, vega.GREEN, vega.SKY, vega.PINK, vega.INDIGO, "#999933", "#882255", "#44AA99"]
_BOUNDS = [vega.RED, vega.ORANGE, "#8C6D31"]


def signal_lines(method: Method) -> dict[str, Line]:
    """By name. Colours go first to the signals that are shown by default, so that no setting moves them."""
    forecasts, bounds = cycle(_FORECASTS), cycle(_BOUNDS)
    signals = {signal.name: signal for signal in shown_signals(Method())} | signals_of(method)
    return {
        name: Line(signal.label, next(bounds), vega.DASHED)
        if signal.is_lower_bound
        else Line(signal.label, next(forecasts))
        for name, signal in signals.items()
    }

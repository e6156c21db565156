"""The command that makes a home for a market."""

import json
import textwrap
from collections.abc import Iterator
from datetime import date
from typing import TYPE_CHECKING, Any

from sdf_assets.cli.arguments import HomeArgument
from sdf_assets.files import replacing
from sdf_assets.home import Home
from sdf_core.errors import UserError

if TYPE_CHECKING:
    from sdf_core.market.presets import Preset

_WIDTH = 100
_SEASONAL_DIVIDENDS = """
# This index pays most of its dividends in a short season. The spot that its options imply assumes
# an even flow of dividends, so around that season it can be a few percent away from the index.
[estimation]
# Measure returns with the index's closes, which you should therefore load.
prefer_closes = true

[health]
# Hold a day back as suspect only if its implied spot is this far from the close.
max_spot_gap = {spot_gap}
"""
_OPTIONAL_SETTINGS = """
# To fetch each day's file, remove the marks from these lines and give its address.
# [[feeds.urls]]
# url = "https://data.example.com/chains/{date}.csv"

# To be told of new signals, failed runs and failed checks, give an Apprise URL.
# [alerts]
# urls = ["slack://${SLACK_TOKEN}/#premia"]
"""


def init(*, market: str = "SPX", home: HomeArgument) -> None:
    """Make a home for an index market: a commented sdfmon.toml, and an empty inbox.

    Parameters
    ----------
    market
        SPX, XSP, NDX, RUT, SX5E, DAX, FTSE, N225, KOSPI200, NIFTY, TXO or 50ETF.
    """
    from sdf_assets.ingest.parse.tickers import plain_ticker
    from sdf_core.market.presets import PRESETS, preset_named

    preset = preset_named(plain_ticker(market))
    if preset is None:
        raise UserError(
            f'There is no preset "{market}". The presets are {", ".join(PRESETS)}. '
            "For another market, start from the closest one and edit its sdfmon.toml."
        )
    text = settings_text(preset)
    if home.settings_file.exists():
        if home.settings_file.read_bytes() != text.encode():
            raise UserError(
                f"{home.settings_file} exists, and was left as it is. Choose another folder with --home."
            )
    elif (held := _held_market(home)) not in (None, preset.market.underlying):
        raise UserError(f"{home.folder} holds {held}. Choose another folder with --home.")
    home.create()
    with replacing(home.settings_file) as draft:
        draft.write_bytes(text.encode())
    print(f"{home.settings_file} is set up for {preset.title}.")
    print(f"Put option chains and index closes in {home.inbox}, and run `sdfmon run` in {home.folder}.")


def settings_text(preset: "Preset") -> str:
    heading = f"Settings of sdfmon for {preset.title}. {preset.note}"
    market = "\n".join([_comment(heading), "", "[market]", *_market_lines(preset)])
    dividends = _SEASONAL_DIVIDENDS.format(spot_gap=preset.spot_gap) if preset.spot_gap else ""
    return market + dividends + _OPTIONAL_SETTINGS


def _market_lines(preset: "Preset") -> Iterator[str]:
    fields = type(preset.market).model_fields
    for name, value in preset.market.model_dump(exclude={"simulated"}).items():
        yield _comment(fields[name].description or "")
        yield f"{name} = {_toml(value)}\n"


def _comment(text: str) -> str:
    return textwrap.fill(text, _WIDTH, initial_indent="# ", subsequent_indent="# ")


def _toml(value: Any) -> str:
    if isinstance(value, dict):
        return "{ " + ", ".join(f"{key} = {_toml(item)}" for key, item in value.items()) + " }"
    if isinstance(value, tuple) and value:
        return "[\n" + "".join(f"    {_toml(item)},\n" for item in value) + "]"
    return value.isoformat() if isinstance(value, date) else json.dumps(value)


def _held_market(home: Home) -> str | None:
    if not home.warehouse.private.exists():
        return None
    with home.warehouse.reading() as db:
        return db.property("market")

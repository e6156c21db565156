"""The settings with which a file is read, as text. The file is read again when that text changes."""

from typing import Any

from sdf_assets.ingest.settings import Input, Limits, Mapping
from sdf_core.market.calendar import Market
from sdf_core.section import Section

# The settings of version 1.0, which are always written. Any later one is written only when it differs from
# its default, so that adding a setting does not make every home read its whole inbox again.
_FIRST_SETTINGS = {
    Market: "underlying calendar monthly_expiry monthly_settlement simulated",
    Input: "trade_date date_order decimal_mark encoding strike_scale snapshot aliases pm_roots ignored_roots "
    "mappings limits",
    Limits: "quotes_per_day line_bytes document_bytes archive_depth archive_members expansion",
    Mapping: "trade_date expiry option_type strike symbol bid ask mid volume open_interest settlement "
    "index_level underlying root style call_bid call_ask call_mid call_volume call_open_interest put_bid "
    "put_ask put_mid put_volume put_open_interest close settlement_value name strike_scale price_scale "
    "call_labels put_labels date_format",
}


def reading_settings(market: Market, options: Input) -> str:
    unused: dict[str, Any] = dict.fromkeys(_unused_later_settings(options), True)
    unused["limits"] = _unused_later_settings(options.limits)
    unused["mappings"] = dict(enumerate(map(_unused_later_settings, options.mappings)))
    market_text = market.model_dump_json(exclude={"am_hours", *_unused_later_settings(market)})
    return market_text + options.model_dump_json(exclude=unused)


def _unused_later_settings(section: Section) -> set[str]:
    first = _FIRST_SETTINGS[type(section)].split()
    return {
        name
        for name, setting in type(section).model_fields.items()
        if name not in first and getattr(section, name) == setting.get_default(call_default_factory=True)
    }

"""From a vendor's server to the user's channel, through `sdfmon run`."""

import json
import logging
from datetime import date, timedelta

from sdf_assets.cli.running import run
from sdf_assets.home import Home
from sdf_core.simulation.market import simulate
from tests.feeds.polling import SECRET, traces
from tests.feeds.servers import http_server

SETTINGS = """
    service.report = false
    alerts.urls = ["json://{channel}/${{TOKEN}}"]
    [feeds]
    start = {start}
    retries = 0
    urls = [{{ url = "http://ann:${{TOKEN}}@{vendor}/{{date}}.csv?key=${{TOKEN}}" }}]
"""


def test_a_failed_day_is_reported_and_caught_up_on(web, tmp_path, monkeypatch, caplog, capfd):
    monkeypatch.setenv("TOKEN", SECRET)
    caplog.set_level(logging.DEBUG)
    market = simulate(date.today() - timedelta(days=14), date.today() - timedelta(days=5))
    *_, first, second, third = market.closes["trade_date"]
    for day in (first, second, third):  # only the URL tells the day
        chain = market.quotes(day, day).drop("trade_date", "mid", "saved_late")
        web.replies[f"/{day}.csv"] = [503] * (day == second) + [chain.write_csv().encode()]

    def run_once():
        channel.requests.clear()
        home = Home(tmp_path)
        code = run(home=home)
        with home.warehouse.reading() as db:
            days = db.query("SELECT DISTINCT trade_date FROM equity_premia WHERE status = 'ok' ORDER BY 1")
        return code, days["trade_date"].to_list(), " ".join(body.decode() for *_, body in channel.requests)

    with http_server() as channel:
        channel.otherwise = 200
        settings = SETTINGS.format(channel=channel.host, vendor=web.host, start=first)
        (tmp_path / "sdfmon.toml").write_text(settings)
        code, days, told = run_once()
        assert (code, days) == (1, [first, third])
        for news in (f"could not fetch {second}", "the check gaps failed", f"equity premia on {third}"):
            assert news in told
        code, days, told_next = run_once()
    assert (code, days) == (0, [first, second, third])
    assert "failed" not in told_next
    assert json.loads((tmp_path / "signal.json").read_text())["trade_date"] == str(third)
    assert SECRET not in traces([told, told_next], tmp_path, caplog, capfd)

"""One service for several homes."""

import json
from datetime import date

import dagster as dg
import pytest

from sdf_assets.home import Home
from tests import homes
from tests.defs.service import running
from tests.homes import FIRST, wait_for

DAY = date(2023, 1, 4)


@pytest.mark.server
def test_a_locked_home_and_a_broken_one_do_not_hold_up_a_third(tmp_path):
    locked, well = (homes.new_home(tmp_path / name) for name in ("locked", "déjà vu's"))
    broken = homes.new_home(tmp_path / "broken", "[screen]\n")
    homes.deliver(locked, "day", FIRST, FIRST)
    homes.deliver(well, "day", DAY, DAY)
    with Home(locked).warehouse.writing(), running(tmp_path, locked, broken, f"well={well}") as service:
        wait_for(lambda: service.n_updates("well_update"))
        wait_for(lambda: service.last_partition("well", "quotes") == str(DAY))
        assert service.instance.get_materialized_partitions(dg.AssetKey(["well", "equity_premia"])) == {
            str(DAY)
        }
        assert {run.job_name for run in service.instance.get_runs()} == {"well_update"}
        assert service.last_partition("locked", "quotes")
    assert json.loads((well / "signal.json").read_text())["trade_date"] == str(DAY)
    assert "4 January 2023" in (tmp_path / "markets.html").read_text(encoding="utf-8")
    assert "broken cannot run until this is mended" in (tmp_path / "ui.log").read_text()

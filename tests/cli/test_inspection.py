import io
import re
import tomllib

import polars as pl
import pytest
from rich.console import Console

from sdf_assets.cli.inspection import inspect_file
from sdf_assets.ingest.settings import Input
from sdf_core.errors import UserError
from sdf_core.method import Method
from tests.homes import new_home, query, sdfmon
from tests.ingest.known_chain import EXPIRIES, known_chain, plain
from tests.ingest.writers import chain, load, save, tidy


def inspected(path, **screens):
    console = Console(file=io.StringIO(), width=200)
    inspect_file(path, Method(screens=screens), Input(), console)
    return console.file.getvalue()


def counts(output):
    return {
        name: int(n.replace(",", "")) for name, n in re.findall(r"(?m)^([a-z_]+) +([\d,]+) +[\d.]+%", output)
    }


def test_each_screen_gets_its_quotes(tmp_path):
    """Call less put is 4000 − strike, so the forward is 4000."""
    puts = {3800: 20, 3900: 45, 3950: 65, 4050: 115, 4100: 140, 4200: 215}
    rows = [("06-17", cp, k, p + (4000 - k) * (cp == "C"), 1, 5) for k, p in puts.items() for cp in "CP"]
    rows += [("05-20", "C", 4000, 9, 1, 5), ("06-17", "P", 3000, 1, 1, 5), ("06-17", "P", 3600, 9, -1, 5)]
    rows += [("06-17", "P", 3500, 2, 1, 5), ("06-17", "P", 3700, 9, 1, 0), ("06-17", "C", 4300, 30, 1, 5)]
    rows += [("12-16", "C", 4500, 30, 1, 5)]
    lines = [
        f"2022-05-18,2022-{e},{cp},{k},{mid - half},{mid + half},{n}\n" for e, cp, k, mid, half, n in rows
    ]
    path = save(tmp_path, "date,expiry,type,strike,bid,ask,volume\n" + "".join(lines))
    output = inspected(path, outliers=False)

    one_each = ["too_short", "no_bid", "crossed", "wide_spread", "no_volume", "no_forward", "not_monotone"]
    none = ["no_open_interest", "no_volatility", "outlier", "thin_slice"]
    assert counts(output) == dict.fromkeys(one_each, 1) | dict.fromkeys(none, 0) | {
        "in_the_money": 6,
        "kept": 6,
    }
    assert "19 quotes of SPX on 2022-05-18" in output
    assert re.search(r"2022-06-17 +AM +17 +6 +-?0\.00% +4,000\.00 +box", output)
    assert [path.name for path in tmp_path.iterdir()] == ["quotes.csv"]


def test_a_chain_without_quotes_shows_why_nothing_is_kept(tmp_path):
    output = inspected(save(tmp_path, tidy(chain()).with_columns(bid=0, ask=0, last=5)))
    assert counts(output)["no_bid"] + counts(output)["too_short"] == chain().height
    assert "too_few_quotes" in output


def test_users_text_is_not_markup(tmp_path):
    table = pl.concat([tidy(chain()).with_columns(ticker=pl.lit(name)) for name in ("SPX", "SPY")])
    output = inspected(save(tmp_path, table, "[bold]:smile:.csv"))
    assert "[bold]:smile:.csv: tidy" in output
    assert "120 of another underlying (SPY)" in output


def test_a_folder_is_shown_whole_before_its_refusals(tmp_path):
    save(tmp_path, "a,b\n1,2\n", "a.csv")
    save(tmp_path, "date,close\n2022-05-18,4000\n", "b.csv")
    console = Console(file=io.StringIO(), width=200)
    with pytest.raises(UserError, match=r"a\.csv, line 1"):
        inspect_file(tmp_path, Method(), Input(), console)
    assert "1 closes from 2022-05-18" in console.file.getvalue()


def test_an_unknown_layout_gets_a_mapping_to_paste(tmp_path):
    console = Console(file=io.StringIO(), width=40)
    path = save(tmp_path, tidy(chain()).rename({"bid": "Px Bid", "ask": "Px Ask"}))
    with pytest.raises(UserError, match="no column for bid or ask"):
        inspect_file(path, Method(), Input(), console)
    output = console.file.getvalue()
    assert "# With it, the file gives 120 quotes" in output
    assert load(path, **tomllib.loads(output)["input"]).quotes.equals(chain())


def test_run_takes_an_expiry_and_records_the_rows_that_it_skipped(tmp_path):
    table = plain(known_chain(EXPIRIES[:1])).drop("expiry")
    table[3, "ask"] = "x"
    home, arguments = new_home(tmp_path / "home"), ("run", save(tmp_path, table), "--expiry", EXPIRIES[0])
    assert "--skip-bad-rows" in sdfmon(home, *arguments, ok=False).err
    sdfmon(home, *arguments, "--skip-bad-rows")
    assert query(home, "SELECT message FROM files").item() == (
        '81 quotes of 2024-03-01. Skipped quotes.csv, line 5: ask "x" is not a number.'
    )

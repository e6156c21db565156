"""The tutorials' commands and code run in order, and print what the pages show."""

import re
import shlex
from datetime import date
from pathlib import Path

from tests.homes import sdfmon
from tests.ingest import writers
from tests.manual import ROOT


def follow(page, capsys, before=None):
    """`before` maps a command to what the reader does by hand just before it."""
    text = (ROOT / "docs" / page).read_text(encoding="utf-8")
    names, printed = {}, ""
    for language, block in re.findall(r"^```(\w+)\n(.*?)^```", text, re.MULTILINE | re.DOTALL):
        if language == "python":
            exec(block, names)
            printed = capsys.readouterr().out
        elif language == "sh":
            printed = "".join(run(line, before or {}) for line in block.splitlines())
        elif language == "text":
            assert block.strip()
            for line in block.splitlines():
                assert " ".join(line.split()) in " ".join(printed.split())


def run(line, before):
    before.get(line, lambda: None)()
    if line == "sdfmon ui":  # it never ends, and tests/defs/test_ui.py starts it
        return ""
    is_overdue = line == "sdfmon status --check"  # because the page's days are long past
    return sdfmon(".", *shlex.split(line)[1:], ok=not is_overdue).out


def test_from_a_downloaded_chain_to_a_running_service(tmp_path, monkeypatch, capsys):
    (tmp_path / "home").mkdir()
    monkeypatch.chdir(tmp_path / "home")
    first, second = date(2024, 3, 4), date(2024, 3, 5)
    quotes = writers.chain(first, second, size=400, level=5000.0)

    def download(day, name):
        table = writers.WRITERS["cboe_table_3"].text(quotes.filter(trade_date=day))
        return lambda: writers.save(Path(), table, name)

    quotes.select("trade_date", close="index_level").unique().sort("trade_date").write_csv("closes.csv")
    by_hand = {
        "sdfmon inspect spx_quotedata.csv": download(first, "spx_quotedata.csv"),
        "sdfmon run": download(second, "inbox/next_day.csv"),
    }
    follow("tutorial-service.md", capsys, by_hand)
    assert Path("report.html").exists()
    rows = {line.strip().split("  ")[0] for line in sdfmon(tmp_path / "backup", "signal").out.splitlines()}
    assert {"signal", "from", "cyl", "martin"} <= rows


def test_from_a_notebook_to_the_papers_tables(tmp_path, monkeypatch, capsys, unrecorded):
    monkeypatch.chdir(tmp_path)
    follow("tutorial-research.md", capsys)
    assert {path.suffix for path in Path("paper").iterdir()} == {".csv", ".tex", ".pdf", ".png"}

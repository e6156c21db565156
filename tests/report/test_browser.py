from contextlib import contextmanager
from datetime import datetime

import pytest

from sdf_assets.cli import reporting
from sdf_assets.tables.records import SourceFile
from sdf_core.method import Method
from tests.report.warehouses import FIRST, add_chain, add_premia, insert, report

CHARTS = [
    "term",
    "fan",
    "headline",
    "premia",
    "r2_os",
    "gain",
    "tvs",
    "cvs",
    "drift",
    "coefficients",
    "smiles",
    "rates",
]
COLOURED_PIXELS = """canvas => {
    const {data} = canvas.getContext("2d").getImageData(0, 0, canvas.width, canvas.height);
    let count = 0;
    for (let i = 0; i < data.length; i += 4) count += Math.abs(data[i] - data[i + 2]) > 40;
    return count;
}"""


@pytest.fixture(scope="module")
def full_report(history):
    reporting.report(home=history)
    return history.report_file


def drawn(page):
    page.wait_for_selector("body[aria-busy=false]")


@contextmanager
def opened(browser, path, width):
    """A page that must end with no console error, no request for anything else and no sideways scroll."""
    page = browser.new_page(viewport={"width": width, "height": 800}, timezone_id="America/Los_Angeles")
    page.set_default_timeout(120_000)
    faults = []
    page.on("console", lambda message: message.type in ("error", "warning") and faults.append(message.text))
    page.on("pageerror", faults.append)
    page.on("request", lambda request: request.url != path.as_uri() and faults.append(request.url))
    page.goto(path.as_uri())
    drawn(page)
    yield page
    page.evaluate("document.querySelectorAll('details').forEach(table => table.open = true)")
    assert page.evaluate("document.documentElement.scrollWidth") <= width
    assert faults == []
    page.close()


@pytest.mark.parametrize("width", [1280, 360])
def test_every_chart_is_drawn_and_the_answers_are_on_the_first_screen(browser, full_report, width):
    with opened(browser, full_report, width) as page:
        for name in CHARTS:
            assert page.locator(f"[data-chart={name}] canvas").evaluate(COLOURED_PIXELS) > 300, name
        on_first_screen = page.locator(".answers .answer:visible").all()[: 4 if width > 1000 else 1]
        assert max(answer.bounding_box()["y"] for answer in on_first_screen) < 600
        assert page.locator("h1").inner_text().startswith("Simulated market")
        assert page.locator("table.paper").count() == 8


def test_the_tooltip_gives_the_stored_premium_of_the_chosen_horizon(browser, full_report, stored):
    with opened(browser, full_report, 1280) as page:
        page.select_option("[name=horizon]", "90")
        page.select_option("[name=years]", "1")
        page.select_option("[name=benchmark]", "martin")
        drawn(page)
        assert "Over the next 90 days" in page.locator("#offer").inner_text()
        assert "30 days" not in page.locator("#offer").inner_text()
        page.locator("[data-chart=premia] canvas").hover(position={"x": 80, "y": 150})
        page.wait_for_selector("#vg-tooltip-element.visible")
        cells = page.locator("#vg-tooltip-element td").all_inner_texts()
    tooltip = dict(zip(cells[::2], cells[1::2], strict=True))
    value, age = stored.rows(
        """
        SELECT annualized, (SELECT max(trade_date) FROM chains) - trade_date FROM equity_premia
        WHERE signal = 'martin' AND horizon_days = 90 AND trade_date = ?
        """,
        [tooltip["Date"]],
    )[0]
    assert float(tooltip["Martin lower bound"].rstrip("%")) == pytest.approx(100 * value, abs=0.006)
    assert 330 < age <= 366


def test_one_day_makes_sense_and_text_from_files_stays_text(browser, db, tmp_path):
    markup = "</script><img src=x onerror=console.error(1)>{{ 7 * 7 }}.csv"
    db.set_property("method", Method(market={"underlying": "<U>X"}).model_dump_json())
    add_premia(db, "martin", [0.04])
    add_chain(db, FIRST, markup)
    refused = dict.fromkeys(["digest", "signature", "options"], "") | {"loaded_at": datetime(2024, 1, 1)}
    insert(
        db,
        SourceFile,
        [refused | {"path": markup, "status": "refused", "days": [], "message": f"{markup}: empty."}],
    )
    report(db, tmp_path / "report.html")
    with opened(browser, tmp_path / "report.html", 360) as page:
        answers = page.locator(".answer:visible").all_inner_texts()
        assert [answer.split()[:2] for answer in answers] == [
            ["At", "least"],
            ["Nothing", "to"],
            ["No", "range"],
            ["✕", "No"],
        ]
        assert "days old" in page.locator("#old-page").inner_text() and page.locator("#old-page").is_visible()
        assert page.locator("h1").inner_text().startswith("<U>X")
        assert page.locator("#health").inner_text().count(markup) >= 2
        assert page.locator("img, u").count() == 0
        assert "A history starts with the second day" in page.locator("#history").inner_text()

"""Comparisons on this machine, from the library and from the command line."""

import signal
import tarfile
import tomllib
from pathlib import Path

import polars as pl
import psutil
import pytest
from pytest import approx

import sdfmon
from sdf_assets.compare import jobs, results, running
from sdf_core.errors import UserError
from tests import homes
from tests.compare.variants import OPTIONS, SCORES, VARY, assert_same_scores, last_scores

OWN = {"screens.min_volume": [1]}


def variant(comparison, volume, width):
    chosen = (pl.col("screens.min_volume") == volume) & (pl.col("spanning.grid_width") == width)
    return comparison.scores.filter(chosen).select(SCORES)


def contents(home):
    return {path: path.read_bytes() for path in home.rglob("*") if path.is_file() and path.name != ".lock"}


def test_the_variant_with_the_homes_settings_has_the_homes_scores(comparison, simulated_home):
    assert_same_scores(
        variant(comparison, 1, 4), last_scores(sdfmon.open_warehouse(simulated_home).forecast_scores)
    )


def test_another_variant_has_the_scores_of_an_analysis_with_its_settings(comparison):
    settings = tomllib.loads(homes.SETTINGS) | {"screens": {"min_volume": 20}, "spanning": {"grid_width": 6}}
    del settings["service"]
    analysis = sdfmon.analyze(homes.quotes(), homes.closes(), settings=settings)
    assert_same_scores(variant(comparison, 20, 6), last_scores(analysis.forecast_scores))
    assert (
        comparison.scores.filter(signal="tvs4", benchmark="martin", horizon_days=30)["r2_os"].n_unique() == 4
    )

    from_frames = sdfmon.compare(analysis, {"spanning.grid_width": [6]}, compute={"workers": 1})
    assert_same_scores(from_frames.scores.select(SCORES), variant(comparison, 20, 6))


def test_short_chunks_give_the_same_scores_and_the_months_gains_add_up(simulated_home, monkeypatch):
    tested = []
    monkeypatch.setattr(jobs, "DAYS_PER_CHUNK", 100)
    monkeypatch.setattr(results, "spa_pvalue", lambda gains, _: tested.append(gains))
    warehouse = sdfmon.open_warehouse(simulated_home)
    compared = sdfmon.compare(warehouse, OWN, compute={"chunk_quotes": 15_000})
    stored = warehouse.forecast_scores
    assert_same_scores(compared.scores.select(SCORES), last_scores(stored))

    last = stored.filter(signal="tvs4", as_of=stored["as_of"].max()).sort("benchmark", "horizon_days")
    assert [gains.sum() for gains in tested] == approx(list(last["benchmark_sse"] - last["signal_sse"]))
    assert compared.tests.filter(horizon_days=30)["n_months"].to_list() == [4] * 3  # March to June


def test_the_command_writes_a_table_and_a_page_and_changes_nothing_in_a_released_home(tmp_path, cache):
    with tarfile.open(Path(__file__).parents[1] / "releases" / "4594de6.tar.xz") as archive:
        archive.extractall(home := tmp_path / "home", filter="data")
    before, output = contents(home), tmp_path / "grid.csv"
    printed = homes.sdfmon(home, "compare", "--vary", "scoring.lag_factor=1.5,2", "--output", output)
    assert contents(home) == before
    assert list(cache.glob("*/*")) == []

    table = pl.read_csv(output)
    assert table.columns == ["scoring.lag_factor", *SCORES]
    r2_os = table.filter(signal="tvs4", benchmark="historical_average", horizon_days=30)["r2_os"][0]
    own = next(line for line in printed.out.splitlines() if line.startswith("*"))
    assert own.split()[1:3] == ["1.5", f"{100 * r2_os:.2f}"]
    assert "simulated market" in printed.out
    assert "Computing tables: 0 of" in printed.err
    assert "Specification curve" in output.with_suffix(".html").read_text(encoding="utf-8")


def test_a_killed_command_leaves_no_worker_behind_and_resumes(
    comparison, simulated_home, tmp_path, monkeypatch
):
    monkeypatch.setenv("SDFMON_COMPUTE__SHARED_FOLDER", str(tmp_path / "shared"))
    with monkeypatch.context() as two_processes:
        two_processes.setenv("SDFMON_COMPUTE__WORKERS", "2")
        command = homes.start(simulated_home, "compare", *OPTIONS)
    with command:
        next(line for line in command.stderr if line.startswith("Computing") and ": 0 of" not in line)
        workers = psutil.Process(command.pid).children()
        command.send_signal(signal.SIGKILL)
        command.communicate(timeout=60)  # ends only when no worker holds the pipes open
    assert len(workers) >= 2

    computed, compute_tables = [], jobs.compute_tables
    monkeypatch.setattr(jobs, "compute_tables", lambda *task: computed.append(compute_tables(*task)))
    resumed = homes.sdfmon(simulated_home, "compare", *OPTIONS, "--output", tmp_path / "grid.csv")
    done, total = (
        int(word) for word in resumed.err.partition("Resuming")[2].splitlines()[0].split() if word.isdigit()
    )
    assert 0 < done == total - len(computed)
    assert_same_scores(pl.read_csv(tmp_path / "grid.csv"), comparison.scores)


def test_the_files_of_other_quotes_are_not_resumed_from(monkeypatch):
    settings = {name: tomllib.loads(homes.SETTINGS)[name] for name in ("market", "estimation")}
    wider = homes.quotes().with_columns(pl.col("ask") * 1.01)
    first, second = (sdfmon.analyze(quotes, settings=settings) for quotes in (homes.quotes(), wider))
    with monkeypatch.context() as interrupted:
        interrupted.setattr(running, "spa_tests", lambda *_: 1 / 0)
        with pytest.raises(ZeroDivisionError):
            sdfmon.compare(first, OWN, compute={"workers": 1})
    scores = sdfmon.compare(second, OWN, compute={"workers": 1}).scores
    assert_same_scores(scores.select(SCORES), last_scores(second.forecast_scores))


@pytest.mark.parametrize(
    ("options", "message"),
    [
        (["--vary", "screens.volume=1"], "unknown key"),
        (["--vary", "estimation.min_history_months=24,36"], "no variant has one in these 18 months"),
        ([*OPTIONS, "--signal", "tvs9"], "No variant has the signal tvs9"),
        ([*OPTIONS, "--benchmark", "cash"], "the benchmarks are"),
        ([*OPTIONS, "--output", "grid.xlsx"], "must end in .csv"),
        ([*OPTIONS, "--output", "missing/grid.csv"], "not a folder that can be written to"),
        ([*OPTIONS, "--output", "report.csv"], "would change the home's report"),
    ],
)
def test_the_command_refuses_before_it_starts(options, message, simulated_home, monkeypatch, cache):
    monkeypatch.chdir(simulated_home)
    assert message in homes.sdfmon(simulated_home, "compare", *options, ok=False).err
    assert list(cache.glob("*/*")) == []


def test_the_library_refuses_what_it_cannot_compare(simulated_home):
    with pytest.raises(UserError, match="must come from analyze or open_warehouse"):
        sdfmon.compare(homes.quotes(), VARY)
    with pytest.raises(UserError, match="give a list of one or more values"):
        sdfmon.compare(sdfmon.open_warehouse(simulated_home), {"screens.min_volume": 5})


def test_the_page_draws_each_variant_in_the_order_of_its_score(comparison, browser, tmp_path):
    comparison.write_page(tmp_path / "grid.html")
    page, errors = browser.new_page(viewport={"width": 390, "height": 800}), []
    page.on("pageerror", errors.append)
    page.goto((tmp_path / "grid.html").as_uri())
    page.select_option("[name=benchmark]", "martin")
    page.select_option("[name=horizon_days]", "60")
    scores = comparison.scores.filter(signal="tvs4", benchmark="martin", horizon_days=60).sort("r2_os")
    lowest = f"{scores['r2_os'][0]:.2%}".replace("-", "−")
    page.get_by_text(f"runs from {lowest}").wait_for()
    dots = page.locator("[aria-roledescription=point]")
    dots.first.wait_for()
    for dot, (volume, width) in zip(dots.all(), scores.select(*VARY).rows(), strict=True):
        assert f"screens.min_volume: {volume}; spanning.grid_width: {width}" in dot.get_attribute(
            "aria-label"
        )
    assert page.evaluate("document.documentElement.scrollWidth") <= 390
    assert errors == []

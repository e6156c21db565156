import logging
import os
import signal
import zipfile
from contextlib import ExitStack
from datetime import UTC, date, datetime, timedelta
from math import exp

import polars as pl
import pytest

from sdf_assets.feeds.wrds import WrdsFeed
from sdf_assets.ingest.reader import read_source
from sdf_assets.ingest.settings import Input
from sdf_core.market.calendar import Market
from tests.feeds.polling import SECRET, SPX, days_with, poll, traces
from tests.feeds.servers import idle_port
from tests.postgres import postgres_server

psycopg = pytest.importorskip("psycopg")
pytestmark = pytest.mark.server

DAYS = (date(2023, 12, 28), date(2023, 12, 29), date(2024, 1, 2), date(2024, 1, 3))
NOW = datetime(2024, 1, 5, 12, tzinfo=UTC)
RUT_SECID = 102434

# Generated look-alikes. 2023 has a table of closes to itself; 2024 lacks two optional columns.
VENDOR = f"""
    DROP SCHEMA IF EXISTS optionm, stored CASCADE;
    CREATE SCHEMA optionm;
    CREATE SCHEMA stored;
    CREATE TABLE stored.options AS
    SELECT secid::float8, date, exdate, cp_flag::varchar(1), strike * 1000::float8 AS strike_price,
        root || ' 240216' || cp_flag || strike * 1000 AS symbol, 0.1::float8 + 0.2 AS best_bid,
        CASE root WHEN 'SPXW' THEN 0.5 ELSE 0.4 END::float8 AS best_offer, 7::float8 AS volume,
        NULL::float8 AS impl_volatility, 11::float8 AS open_interest, am_settlement::float8, '0' AS ss_flag
    FROM (VALUES (108105, 'SPX', 1), (108105, 'SPXW', 0), ({RUT_SECID}, 'RUT', 1))
            roots(secid, root, am_settlement),
        unnest('{{{",".join(map(str, DAYS))}}}'::date[]) date, unnest(ARRAY[date '2024-02-16']) exdate,
        unnest(ARRAY['C', 'P']) cp_flag, generate_series(4600, 4800, 100) strike;
    CREATE VIEW optionm.opprcd2023 AS SELECT * FROM stored.options WHERE date < '2024-01-01';
    CREATE VIEW optionm.opprcd2024 AS
    SELECT secid, date, symbol, exdate, cp_flag, strike_price, best_bid, best_offer, volume, open_interest
    FROM stored.options WHERE date >= '2024-01-01';
    CREATE TABLE optionm.secprd2023 (secid float8, date date, close float8);
    CREATE TABLE optionm.secprd (LIKE optionm.secprd2023);
    INSERT INTO optionm.secprd2023 VALUES (108105, '2023-12-28', 4701.25), (108105, '2023-12-29', -99.99);
    INSERT INTO optionm.secprd VALUES (108105, '2024-01-02', 4702.5), ({RUT_SECID}, '2024-01-02', 2000);
    GRANT USAGE ON SCHEMA optionm TO ann;
    GRANT SELECT ON ALL TABLES IN SCHEMA optionm TO ann;
"""


@pytest.fixture(scope="module")
def server():
    with postgres_server() as server:
        with psycopg.connect(server.url(), autocommit=True) as admin:
            admin.execute(f"CREATE ROLE ann LOGIN PASSWORD '{SECRET}'; ALTER ROLE ann SET DateStyle = German")
        yield server


@pytest.fixture
def vendor(server, monkeypatch, tmp_path):
    monkeypatch.setenv("PGPASSWORD", SECRET)
    monkeypatch.setenv("PGPASSFILE", str(tmp_path / "pgpass"))
    with psycopg.connect(server.url(), autocommit=True) as admin:
        admin.execute(VENDOR)
        yield admin


@pytest.fixture
def poll_wrds(server, vendor, folder):
    def poll_wrds(wrds=(), **settings):
        login = {
            "host": server.host,
            "port": server.port,
            "database": "postgres",
            "user": "ann",
            "sslmode": "disable",
        }
        defaults = {"start": DAYS[0], "now": NOW}
        return poll(folder, wrds=login | dict(wrds), **defaults | settings)

    return poll_wrds


def load(fetches, market=SPX):
    quotes, closes = [], []
    for path in (path for fetch in fetches for path in fetch.paths):
        with read_source(path, market, Input()) as source:
            quotes += source.chunks()
            closes += source.index_levels.select("trade_date", "close").rows()
    return pl.concat(quotes), closes


def test_chains_and_closes_load_through_the_ordinary_reader(poll_wrds):
    fetches = poll_wrds(start=date(2022, 12, 30))  # a year that has no table
    assert days_with("fetched", fetches) == DAYS
    assert {date(2022, 12, 30), date(2024, 1, 4)} < set(days_with("not_there_yet", fetches))
    quotes, closes = load(fetches)
    assert quotes.select("trade_date", "settlement", "strike", "option_type", "ask").rows() == [
        (day, settlement, strike, option_type, ask)
        for day in DAYS
        for settlement, ask in [("AM", 0.4), ("PM", 0.5)]
        for strike in (4600, 4700, 4800)
        for option_type in "CP"
    ]
    assert quotes.select("volume", "open_interest").unique().rows() == [(7, 11)]
    assert set(pl.read_parquet(fetches[0].paths[0])["best_bid"]) == {0.1 + 0.2}
    assert closes == [(DAYS[0], 4701.25), (DAYS[2], 4702.5)]


def test_another_underlying_needs_its_secid(poll_wrds):
    small_caps = Market(underlying="SMALL")
    (refusal,) = poll_wrds(market=small_caps)
    assert "Set feeds.wrds.secid" in refusal.message
    for settings, market in [({}, Market(underlying="RUT")), ({"secid": RUT_SECID}, small_caps)]:
        quotes, closes = load(poll_wrds(settings, market=market), market)
        assert (quotes.height, closes) == (4 * 6, [(DAYS[2], 2000)])


SURFACES = f"""
    CREATE TABLE optionm.vsurfd2023 AS
    SELECT 108105::float8 AS secid, date, days::float8, (50 - 10 * step)::float8 AS delta, 'C' AS cp_flag,
        4700 + 10 * step * sqrt(days) AS impl_strike, 0.2::float8 AS impl_volatility
    FROM unnest('{{{DAYS[0]}, {DAYS[1]}, {DAYS[2]}}}'::date[]) date, unnest(ARRAY[30, 60]) days,
        generate_series(-4, 4) step;
    CREATE VIEW optionm.vsurfd2024 AS SELECT * FROM optionm.vsurfd2023 WHERE date >= '2024-01-01';
    CREATE TABLE optionm.fwdprd2023 AS
    SELECT 108105::float8 AS secid, date, date + days AS expiration, 0::float8 AS amsettlement,
        4701.25 * exp(0.03 * days / 365)::float8 AS forwardprice
    FROM unnest('{{{DAYS[0]}, {DAYS[1]}}}'::date[]) date, unnest(ARRAY[21, 49, 77]) days;
    CREATE TABLE optionm.zerocd AS
    SELECT date::date, days::float8, rate::float8
    FROM (VALUES ('2023-12-27', 4), ('2023-12-28', 5), ('2024-01-02', 6)) curves(date, rate),
        unnest(ARRAY[10, 365]) days;
    GRANT SELECT ON ALL TABLES IN SCHEMA optionm TO ann;
"""


def test_a_surface_comes_with_its_forwards_and_the_last_known_rates(poll_wrds, vendor):
    assert "no vsurfd table" in poll_wrds({"content": "surfaces"})[0].message
    vendor.execute(SURFACES)
    fetches = poll_wrds({"content": "surfaces"})
    assert days_with("fetched", fetches) == DAYS[:2]  # the third day has a surface, but no forwards yet
    (path,) = fetches[1].paths
    content = path.read_bytes()
    with zipfile.ZipFile(path) as archive:
        curve = pl.read_parquet(archive.read("zerocd.parquet"))
    assert curve.rows() == [(DAYS[1], 10, 5), (DAYS[1], 365, 5)]
    quotes, closes = load(fetches)
    assert (quotes.height, closes) == (2 * 2 * 9 * 2, [(DAYS[0], 4701.25)])
    call, put = quotes.filter(trade_date=DAYS[1], strike=4700).sort("expiry", "option_type")["mid"][:2]
    years = 30 / 365
    assert call - put == pytest.approx(exp(-0.05 * years) * (4701.25 * exp(0.03 * years) - 4700))
    poll_wrds({"content": "surfaces", "chunk_days": 1})
    assert path.read_bytes() == content


def test_no_query_spans_more_than_a_chunk(poll_wrds, monkeypatch):
    select, spans = WrdsFeed._select, []

    def counted(feed, table, columns, days):
        rows = select(feed, table, columns, days)
        spans.append(rows["date"].n_unique())
        return rows

    monkeypatch.setattr(WrdsFeed, "_select", counted)
    assert days_with("fetched", poll_wrds({"chunk_days": 1})) == DAYS
    assert max(spans) == 1


def test_only_a_restated_day_changes_on_disk(poll_wrds, vendor, folder):
    poll_wrds()
    before = {path.name: path.read_bytes() for path in folder.glob("*.parquet")}
    vendor.execute("UPDATE stored.options SET volume = volume WHERE cp_flag = 'C'")  # reorders the rows
    vendor.execute("UPDATE stored.options SET best_offer = 0.45 WHERE date = '2024-01-02'")
    assert days_with("fetched", poll_wrds({"chunk_days": 1}, have=DAYS, refetch_days=5)) == DAYS
    changed = [name for name, content in before.items() if (folder / name).read_bytes() != content]
    assert changed == ["wrds-2024-01-02.parquet"]


def test_a_slow_table_times_out_and_the_other_year_still_arrives(poll_wrds, vendor):
    with vendor.transaction():
        vendor.execute("LOCK TABLE optionm.secprd")
        fetches = poll_wrds({"chunk_days": 1}, have=DAYS[3:], timeout_seconds=1)
    assert (days_with("fetched", fetches), days_with("failed", fetches)) == (DAYS[:2], DAYS[2:3])
    assert "statement timeout" in fetches[-1].message


@pytest.mark.skipif(not hasattr(signal, "SIGSTOP"), reason="a process cannot be frozen here")
def test_a_server_that_freezes_is_hung_up_on(poll_wrds, monkeypatch):
    connect = WrdsFeed._connect

    def connect_and_freeze(feed):
        connect(feed)
        backend = feed._session._connection.info.backend_pid
        os.kill(backend, signal.SIGSTOP)
        thaw.callback(os.kill, backend, signal.SIGCONT)

    monkeypatch.setattr(WrdsFeed, "_connect", connect_and_freeze)
    with ExitStack() as thaw:
        (fetch,) = poll_wrds(timeout_seconds=1)
    assert fetch.outcome == "failed"
    assert "No answer within 2 seconds" in fetch.message


def test_a_dropped_connection_is_made_again(poll_wrds, vendor, monkeypatch):
    connect, drops = WrdsFeed._connect, [True]

    def connect_and_drop(feed):
        connect(feed)
        if drops and drops.pop():
            vendor.execute(
                "SELECT pg_terminate_backend(%s, 5000)", [feed._session._connection.info.backend_pid]
            )

    monkeypatch.setattr(WrdsFeed, "_connect", connect_and_drop)
    assert days_with("fetched", poll_wrds(retries=1)) == DAYS
    assert not drops


def test_the_password_may_come_from_pgpass(poll_wrds, server, monkeypatch, tmp_path):
    monkeypatch.delenv("PGPASSWORD")
    assert "no password supplied" in poll_wrds()[0].message
    (tmp_path / "pgpass").write_text(f"{server.host}:{server.port}:*:ann:{SECRET}\n")
    (tmp_path / "pgpass").chmod(0o600)
    assert days_with("fetched", poll_wrds()) == DAYS


@pytest.fixture
def logins(monkeypatch):
    """The address of each attempt to log in."""
    connect, logins = psycopg.connect, []

    def counted(*url, **options):
        logins.append(options.get("host"))
        return connect(*url, **options)

    monkeypatch.setattr(psycopg, "connect", counted)
    return logins


def test_a_wrong_password_is_tried_once_a_day_and_never_shown(
    poll_wrds, logins, folder, monkeypatch, caplog, capfd
):
    caplog.set_level(logging.DEBUG)
    monkeypatch.setenv("PGPASSWORD", f"{SECRET}-mistyped")
    fetches = []
    for hours, n_logins in [(0, 1), (2, 1), (23, 1), (25, 2)]:
        fetches += poll_wrds(start=date(1996, 1, 4), retries=3, now=NOW + timedelta(hours=hours))
        assert len(logins) == n_logins
        assert all(words in fetches[-1].message for words in ("authentication failed", "Duo", "wrds.paused"))
    assert SECRET not in traces(fetches, folder, caplog, capfd)
    monkeypatch.setenv("PGPASSWORD", SECRET)
    assert days_with("fetched", poll_wrds(now=NOW + timedelta(hours=26))) == DAYS


def test_a_refused_password_is_not_offered_to_the_hosts_other_addresses(
    poll_wrds, logins, server, monkeypatch
):
    with idle_port() as closed:
        ports = [closed, server.port, server.port, closed]
        attempts = lambda parameters: [parameters | {"port": port} for port in ports]  # noqa: E731
        monkeypatch.setattr(psycopg.conninfo, "conninfo_attempts", attempts)
        monkeypatch.setenv("PGPASSWORD", "mistyped")
        (fetch,) = poll_wrds(retries=3)
    assert ("authentication failed" in fetch.message, len(logins)) == (True, 2)


def test_a_login_that_waits_for_approval_is_not_repeated(poll_wrds, logins):
    with idle_port(listening=True) as port:
        (fetch,) = poll_wrds({"port": port}, timeout_seconds=1, retries=3)
    assert (fetch.outcome, len(logins)) == ("failed", 1)
    assert "timeout" in fetch.message
    assert "Duo" in fetch.message


def test_a_busy_server_is_tried_again(poll_wrds, logins, vendor):
    vendor.execute("ALTER ROLE ann CONNECTION LIMIT 0")
    (fetch,) = poll_wrds(retries=2)
    vendor.execute("ALTER ROLE ann CONNECTION LIMIT -1")
    assert ("too many connections" in fetch.message, len(logins)) == (True, 3)
    assert days_with("fetched", poll_wrds()) == DAYS


def test_an_account_without_the_tables_is_told_so(poll_wrds, vendor):
    vendor.execute("REVOKE SELECT ON ALL TABLES IN SCHEMA optionm FROM ann")
    (fetch,) = poll_wrds()
    assert fetch.outcome == "failed"
    assert "subscription" in fetch.message


def test_a_dead_server_is_one_failure(poll_wrds):
    with idle_port() as port:
        (fetch,) = poll_wrds({"port": port}, start=date(1996, 1, 4))
    assert fetch.outcome == "failed"
    assert "Connection refused" in fetch.message

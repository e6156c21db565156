from contextlib import closing

import duckdb
import pytest

from sdf_assets.store.database import Database
from sdf_assets.tables.catalog import TABLES
from sdf_assets.tables.schema import create_table
from tests.health.judging import FIRST, LAST

# Every trading day alike. The only holiday in the period is 15 January.
HEALTHY = f"""
    CREATE TEMP TABLE days AS SELECT day::DATE AS trade_date
    FROM generate_series(DATE '{FIRST}', DATE '{LAST}', INTERVAL 1 DAY) span(day)
    WHERE isodow(day) <= 5 AND day != DATE '2024-01-15';
    CREATE TEMP TABLE horizons AS FROM (VALUES (30), (90), (360)) listed(horizon_days);

    INSERT INTO chains BY NAME
    SELECT *, 1000 AS n_quotes, 5000 AS index_level, false AS saved_late, 'spx.csv' AS source_files FROM days;
    INSERT INTO index_levels BY NAME SELECT *, 5000 AS close, 'closes.csv' AS source_file FROM days;
    INSERT INTO files VALUES ('spx.csv', '', '', '', 'loaded', '', NULL, [], '2024-02-09 22:00', NULL, NULL);
    INSERT INTO price_checksums BY NAME
    SELECT trade_date, trade_date + horizon_days AS expiry, 'PM' AS settlement, horizon_days AS n_quotes,
        1000 * dayofyear(trade_date) + horizon_days AS checksum
    FROM days, horizons;
    INSERT INTO screen_counts BY NAME FROM days,
        (VALUES ('kept', 400), ('in_the_money', 350), ('no_bid', 50), ('too_short', 200)) t(screen, n_quotes);
    INSERT INTO implied_rates BY NAME
    SELECT trade_date, trade_date + horizon_days AS expiry, 'PM' AS settlement, horizon_days AS days,
        0.05 AS rate, 0.015 AS dividend_yield, 5000 AS spot, 'implied' AS spot_source, 20 AS n_pairs,
        false AS overnight, 'ok' AS status
    FROM days, horizons;
    INSERT INTO term_structures BY NAME
    SELECT *, 0.04 AS variance, false AS overnight, 'ok' AS status FROM days, horizons;
    INSERT INTO sdf_fits BY NAME
    SELECT *, 0.1 AS a0, 100 AS n_obs, 2 AS lag, 1e4 AS condition_number, 'ok' AS status
    FROM (SELECT DISTINCT date_trunc('month', trade_date)::DATE AS fit_date FROM days), horizons,
        (VALUES ('tvs4'), ('tvs6')) fitted(signal);
    INSERT INTO equity_premia BY NAME
    SELECT *, 0.06 AS annualized, false AS in_sample, false AS overnight, 'ok' AS status,
        date_trunc('month', trade_date) AS fit_date
    FROM days, horizons, (VALUES ('tvs4'), ('tvs6'), ('tvs4_published'), ('martin')) signals(signal);
"""


@pytest.fixture
def empty():
    """A warehouse without the bulk tables, so that a check that read one would fail."""
    with closing(duckdb.connect()) as connection:
        connection.execute(";".join(create_table(table) for table in TABLES.values() if not table.bulk))
        yield Database(connection)


@pytest.fixture
def db(empty):
    empty.connection.execute(HEALTHY)
    return empty

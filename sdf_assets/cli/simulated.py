"""The demo's home: a simulated market, saved as a vendor would deliver it."""

from datetime import date
from pathlib import Path

from sdf_assets.files import replacing
from sdf_assets.home import Home
from sdf_core.errors import UserError
from sdf_core.simulation.market import simulate

LAST_DAY = date(2025, 12, 31)
QUOTES_PER_DAY = (200, 500)


def write_demo(home: Home, years: int, seed: int) -> list[Path]:
    """Refuses a folder that holds anything else, as the two would mix."""
    if not 1 <= years <= 30:
        raise UserError(f"--years must be from 1 to 30, not {years}.")
    heading = f"# sdfmon demo --years {years} --seed {seed}\n"
    occupied = home.folder.exists() and any(home.folder.glob("[!.]*"))
    if occupied and not (
        home.settings_file.exists() and home.settings_file.read_text(errors="replace").startswith(heading)
    ):
        raise UserError(f"{home.folder} holds something other than this demo. Remove it, or use --home.")
    market = simulate(
        date(LAST_DAY.year - years + 1, 1, 1), LAST_DAY, seed=seed, quotes_per_day=QUOTES_PER_DAY
    )
    if not occupied:
        home.folder.mkdir(parents=True, exist_ok=True)
        home.settings_file.write_text(f"{heading}[market]\nsimulated = true\n")
    home.create()
    chains, closes = home.inbox / "simulated_chains.parquet", home.inbox / "simulated_closes.csv"
    if not chains.exists():
        with replacing(closes) as draft:
            market.closes.write_csv(draft)
        with replacing(chains) as draft:
            market.quotes().drop("saved_late", "mid").write_parquet(draft)
    return [chains, closes]

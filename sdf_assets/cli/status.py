"""The state of a home, as the UI tells it."""

from sdf_assets.cli.arguments import HomeArgument
from sdf_assets.cli.output import print_table
from sdf_assets.home import Home
from sdf_assets.store.warehouse import BusyError

MOST_SHOWN = 10


def status(*, check: bool = False, home: HomeArgument) -> int:
    """Show freshness, gaps, suspect days, failed checks and refused files.

    Parameters
    ----------
    check
        For a monitor: exit with 1 if a check of error severity fails, or if newer data is overdue.
    """
    from sdf_assets.health.arrivals import gaps
    from sdf_assets.pipeline.publishing import findings

    home.warehouse.require()
    work = _work_left(home)
    with home.warehouse.reading() as db:
        [(n_days, first, last)] = db.rows("SELECT count(*), min(trade_date), max(trade_date) FROM chains")
        missing = gaps(db, home.settings.market)
        runs = [str(start) if start == end else f"{start} to {end}" for start, end in missing[-MOST_SHOWN:]]
        earlier = f", and {len(missing) - len(runs)} earlier" if len(missing) > len(runs) else ""
        n_revised = db.value("SELECT count(DISTINCT trade_date) FROM signal_revisions")
        suspect = db.rows("SELECT trade_date, reason FROM day_reviews WHERE status = 'suspect' ORDER BY 1")
        facts = {
            "Market": db.property("market") or home.settings.market.underlying,
            "Chains": f"{_days(n_days)}, from {first} to {last}" if n_days else "none",
            "Gaps": (", ".join(runs) or "none") + earlier,
            "Suspect": f"{len(suspect):,} held back" if suspect else "none",
            "Last fit": db.value("SELECT max(fit_date) FROM sdf_fits") or "none yet",
            "Revised": f"the signals of {_days(n_revised)}" if n_revised else "none",
            "Stale": work,
        }
        found = findings(db, home)
        refused = db.rows("SELECT message FROM files WHERE status = 'refused' ORDER BY path")
    print(*(f"{name + ':':10}{value}" for name, value in facts.items()), "", sep="\n")
    print_table(
        ["check", "result", "finding"],
        (
            [
                finding.check.name,
                "ok" if finding.passed else f"failed ({finding.check.severity})",
                finding.message,
            ]
            for finding in found
        ),
        justify="left",
    )
    if suspect:
        days = (f"  {day}: {reason}" for day, reason in suspect[-MOST_SHOWN:])
        print("\nThe latest suspect days (the table day_reviews has all):", *days, sep="\n")
    if refused:
        print("\nRefused files:", *(f"  {message}" for (message,) in refused), sep="\n")
    failed = [finding.check for finding in found if not finding.passed]
    return int(check and any(each.severity == "error" or each.name == "freshness" for each in failed))


def _days(count: int) -> str:
    return "1 day" if count == 1 else f"{count:,} days"


def _work_left(home: Home) -> str:
    from sdf_assets.pipeline.staleness import Plan
    from sdf_assets.pipeline.steps import STEPS

    try:
        with home.warehouse.writing(wait=False) as db:
            plan = Plan(db, home.settings.method)
            counts = {step.name: len(plan.stale(step)) for step in STEPS}
    except BusyError:
        return "a run is under way; this is the state before it"
    stale = ", ".join(f"{name} {count:,}" for name, count in counts.items() if count)
    return f"{stale} partitions; `sdfmon run` computes them" if stale else "nothing"

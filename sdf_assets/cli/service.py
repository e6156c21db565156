"""The commands of a long-running installation."""

import socket
from contextlib import nullcontext

from sdf_assets.cli.arguments import HomeArgument
from sdf_assets.cli.output import warn
from sdf_assets.defs import history
from sdf_core.errors import UserError

SINGLE_LOCATION = "sdf_assets.definitions"  # Dagster files the sensors' state under this name


def ui(*, port: int = 3000, host: str = "127.0.0.1", home: HomeArgument) -> int:
    """Start the Dagster UI with its daemon, which watches the inbox and polls the feeds.

    Parameters
    ----------
    port
        The port to listen on.
    host
        The address to listen on. The UI has no login, so anyone who can reach it can start runs.
    """
    from sdf_assets.cli.supervisor import Location, serve, url_of
    from sdf_core.market.calendar import trading_calendar

    trading_calendar(home.settings.market)  # a fault in the settings is easier to read here than in the UI
    _require_free(host, port)
    home.create()
    with history.sole_service(home):
        history.refuse_damage(home)
        warn(
            f"The UI is starting at {url_of(host, port)}. Files put in {home.inbox} are loaded as they come."
        )
        location = Location(SINGLE_LOCATION, home.folder)
        return serve(home, ["--module-name", SINGLE_LOCATION], [location], host, port)


def reset_history(*, home: HomeArgument) -> None:
    """Start Dagster's run history afresh, as when it is damaged. No data and no result is lost."""
    if not home.dagster_home.exists():
        raise UserError(f"There is no run history in {home.folder}. Name another home with --home.")
    no_update = home.warehouse.writing() if home.warehouse.private.exists() else nullcontext()
    with history.sole_service(home), no_update:
        aside = history.set_aside(home)
    if aside:
        print(f"The old history is in {aside}, which you may delete.")
    print("The next `sdfmon run` or `sdfmon ui` lists the partitions again, without computing them again.")


def _require_free(host: str, port: int) -> None:
    try:
        family = socket.AF_INET6 if ":" in host else socket.AF_INET
        socket.create_server((host, port), family=family).close()
    except (OSError, OverflowError) as error:
        raise UserError(
            f"Cannot listen on {host}, port {port}: {error}. Choose another with --port."
        ) from None

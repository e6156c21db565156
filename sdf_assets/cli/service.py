"""The commands of a long-running installation."""

import os
import socket
import sys

from sdf_assets.cli.arguments import HomeArgument
from sdf_assets.cli.output import warn
from sdf_core.errors import UserError


def ui(*, port: int = 3000, host: str = "127.0.0.1", home: HomeArgument) -> None:
    """Start the Dagster UI with its daemon, which watches the inbox and polls the feeds.

    Parameters
    ----------
    port
        The port to listen on.
    host
        The address to listen on. The UI has no login, so anyone who can reach it can start runs.
    """
    from sdf_core.market.calendar import trading_calendar

    trading_calendar(home.settings.market)  # a fault in the settings is easier to read here than in the UI
    try:
        family = socket.AF_INET6 if ":" in host else socket.AF_INET
        socket.create_server((host, port), family=family).close()
    except (OSError, OverflowError) as error:
        raise UserError(
            f"Cannot listen on {host}, port {port}: {error}. Choose another with --port."
        ) from None
    home.create()
    warn(f"The UI is starting at http://{host}:{port}. Files put in {home.inbox} are loaded as they arrive.")
    os.environ.update(
        SDFMON_HOME=str(home.folder), DAGSTER_HOME=str(home.dagster_home), DAGSTER_DISABLE_TELEMETRY="1"
    )
    # Dagster imports from its working folder, and the home may hold the user's own scripts.
    os.chdir(home.dagster_home)
    arguments = ["dev", "--module-name", "sdf_assets.definitions", "--host", host, "--port", str(port)]
    quiet = ["-W", "ignore:Function `dev_command` is superseded"]  # by `dg dev`, which needs a checkout
    os.execv(sys.executable, [sys.executable, *quiet, "-m", "dagster", *arguments, "--log-level", "warning"])

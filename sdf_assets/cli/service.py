"""The commands of a long-running installation."""

import json
import socket
from collections.abc import Mapping
from contextlib import nullcontext
from pathlib import Path

from sdf_assets.cli import markets
from sdf_assets.cli.arguments import HomeArgument
from sdf_assets.cli.output import warn
from sdf_assets.defs import history
from sdf_assets.home import Home
from sdf_core.errors import UserError

SINGLE_LOCATION = "sdf_assets.definitions"  # Dagster files the sensors' state under this name
SHARED_FOLDER = "markets"  # holds the dagster_home of a service for several homes

_MARKET_LOCATION = """\
# sdfmon ui writes this file each time it starts.
from pathlib import Path

from sdf_assets.definitions import code_location
from sdf_assets.home import Home

defs = code_location(Home(Path({folder!a})), {name!a})
"""


def ui(*homes: str, port: int = 3000, host: str = "127.0.0.1", home: HomeArgument) -> int:
    """Start the Dagster UI with its daemon, which watches the inbox and polls the feeds.

    Parameters
    ----------
    homes
        To serve several markets, each one's folder, or NAME=FOLDER. The name is the prefix of its assets.
    port
        The port to listen on.
    host
        The address to listen on. The UI has no login, so anyone who can reach it can start runs.
    """
    _require_free(host, port)
    return _serve_markets(markets.named_homes(homes), home, host, port) if homes else _serve(home, host, port)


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


def _serve(home: Home, host: str, port: int) -> int:
    from sdf_assets.cli.supervisor import Location, serve, url_of
    from sdf_core.market.calendar import trading_calendar

    trading_calendar(home.settings.market)  # a fault in the settings is easier to read here than in the UI
    home.create()
    with history.sole_service(home):
        history.refuse_damage(home)
        warn(
            f"The UI is starting at {url_of(host, port)}. Files put in {home.inbox} are loaded as they come."
        )
        location = Location(SINGLE_LOCATION, home.folder)
        return serve(home, ["--module-name", SINGLE_LOCATION], [location], host, port)


def _serve_markets(homes: Mapping[str, Home], base: Home, host: str, port: int) -> int:
    """Each home is a code location with a process of its own, so that a fault in one stays there."""
    from sdf_assets.cli.supervisor import Location, serve, url_of

    for home in homes.values():
        if not home.folder.is_dir():
            raise UserError(f"There is no folder {home.folder}. To start a market there, use `sdfmon init`.")
    service, page = Home(base.folder / SHARED_FOLDER), base.folder / markets.PAGE

    def refresh_page() -> None:
        try:
            markets.write_page(homes, page)
        except Exception as error:  # whatever is wrong with the page, the markets must go on
            warn(f"{page} was not written: {error}")

    with history.sole_service(service):
        history.refuse_damage(service)
        service.create_dagster_home()
        for name, home in homes.items():
            try:
                home.inbox.mkdir(exist_ok=True)
                warn(f"{name}: files of {home.settings.market.underlying} are loaded from {home.inbox}.")
            except (UserError, OSError) as error:
                warn(f"{name} cannot run until this is mended: {error}")
        refresh_page()
        warn(f"The UI is starting at {url_of(host, port)}. The page {page} shows all markets side by side.")
        locations = [Location(name, home.folder) for name, home in homes.items()]
        target = ["--workspace", str(_write_workspace(homes, service.dagster_home))]
        return serve(service, target, locations, host, port, refresh_page)


def _write_workspace(homes: Mapping[str, Home], folder: Path) -> Path:
    entries = []
    for name, home in homes.items():
        code = folder / f"market_{name}.py"
        code.write_text(_MARKET_LOCATION.format(folder=str(home.folder), name=name), encoding="ascii")
        entries.append({"python_file": {"relative_path": code.name, "location_name": name}})
    workspace = folder / "workspace.yaml"
    workspace.write_text(json.dumps({"load_from": entries}, indent=1), encoding="ascii")  # JSON is valid YAML
    return workspace


def _require_free(host: str, port: int) -> None:
    try:
        family = socket.AF_INET6 if ":" in host else socket.AF_INET
        socket.create_server((host, port), family=family).close()
    except (OSError, OverflowError) as error:
        raise UserError(
            f"Cannot listen on {host}, port {port}: {error}. Choose another with --port."
        ) from None

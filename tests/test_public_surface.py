"""What users' programs may rely on. Add lines to public_surface.txt, but never change or remove one."""

import inspect
from dataclasses import fields
from importlib import import_module
from importlib.metadata import entry_points
from importlib.resources import files
from pathlib import Path

import yaml

import sdfmon
from docs.generate import sections
from sdf_assets.cli.main import app
from sdf_assets.definitions import build_definitions
from sdf_assets.home import Home
from sdf_assets.signal import DaySignal, Premium
from sdf_assets.tables.catalog import TABLES
from sdf_assets.tables.schema import sql_types
from sdf_assets.tables.views import BULK_VIEWS
from tests import homes

PINNED = Path(__file__).with_name("public_surface.txt")


def python_names(name, thing):
    yield f"python {name}"
    if inspect.isfunction(thing):
        for position, parameter in enumerate(inspect.signature(thing).parameters.values()):
            place = "keyword" if parameter.kind == parameter.KEYWORD_ONLY else position
            yield f"python {name}({parameter.name}) {place}"
    elif inspect.isclass(thing) and not issubclass(thing, Exception):
        members = {key: None for base in thing.__mro__ for key in inspect.get_annotations(base)}
        for key, member in (members | dict(inspect.getmembers(thing))).items():
            if not key.startswith("_"):
                yield from python_names(f"{name}.{key}", member)


def surface(home):
    options = app.meta.assemble_argument_collection(default_parameter=app.default_parameter)
    yield from (f"option {name}" for option in options for name in option.names if name == "--home")
    yield from (f"entry point {script.name} {script.value}" for script in entry_points(name="sdfmon"))
    storage = yaml.safe_load((files("sdf_assets") / "dagster.yaml").read_text())["event_log_storage"]
    event_log = getattr(import_module(storage["module"]), storage["class"])
    yield f"event log {event_log.__module__}.{event_log.__name__}"
    for command in (name for name in app if not name.startswith("-")):
        yield f"command {command}"
        for argument in app[command].assemble_argument_collection(default_parameter=app.default_parameter):
            yield from (
                f"command {command} {name}" for name in argument.names if argument.parse and name != "*"
            )
    for section, model in sections():
        yield from (f"setting {section}.{key}" for key in model.model_fields)
    for name in TABLES.keys() - {"properties", "partitions"}:
        yield from (
            f"column {name}.{key} {kind.split('(')[0]}" for key, kind in sql_types(TABLES[name]).items()
        )
    yield from (f"view {name}" for name in BULK_VIEWS)
    yield from (f"signal.json {field.name}" for field in fields(DaySignal))
    yield from (f"signal.json premia.{field.name}" for field in fields(Premium))
    definitions = build_definitions(home)
    graph = definitions.resolve_asset_graph()
    yield from (f"asset {key.to_user_string()}" for key in graph.get_all_asset_keys())
    for key in graph.get_all_asset_keys():
        if partitions := graph.get(key).partitions_def:
            period = partitions.schedule_type.name.lower()
            yield f"partitions {key.to_user_string()} {period} {partitions.fmt}"
    yield from (f"check {key.to_user_string()}" for key in graph.asset_check_keys)
    yield from (
        f"automation {each.name}"
        for each in (*definitions.jobs, *definitions.sensors, *definitions.schedules)
    )
    for name in sdfmon.__all__:
        yield from python_names(f"sdfmon.{name}", getattr(sdfmon, name))


def test_the_public_surface_is_as_pinned(tmp_path):
    found, pinned = (
        set(surface(Home(tmp_path))),
        {line for line in PINNED.read_text().splitlines() if not line.startswith("value ")},
    )
    assert not pinned - found, "these were released, and must keep working"
    assert not found - pinned, "add these to public_surface.txt if they are meant to be public for good"


def test_the_values_of_signal_and_status_keep_their_spelling(simulated_home):
    pinned = {
        tuple(line.split()[1:]) for line in PINNED.read_text().splitlines() if line.startswith("value ")
    }
    defaults = sdfmon.analyze(homes.quotes(homes.LAST, homes.LAST)).equity_premia
    frames = [defaults, *homes.tables(simulated_home).values()]
    found = {
        (name, value)
        for rows in frames
        for name in ("signal", "status")
        if name in rows
        for value in rows[name].unique()
    }
    assert not found - pinned, "add these to public_surface.txt"
    assert {entry for entry in pinned if entry[0] == "signal"} <= found
    # Most statuses need a fault that no one market has, so those are sought in the source.
    source = "".join(
        path.read_text() for name in ("sdf_core", "sdf_assets") for path in Path(files(name)).rglob("*.py")
    )
    assert [value for _, value in pinned - found if f'"{value}"' not in source] == []

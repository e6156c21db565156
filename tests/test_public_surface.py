"""What users' programs may rely on. Add lines to public_surface.txt, but never change or remove one."""

import inspect
from dataclasses import fields
from pathlib import Path

import sdfmon
from docs.generate import sections
from sdf_assets.cli.main import app
from sdf_assets.definitions import build_definitions
from sdf_assets.home import Home
from sdf_assets.signal import DaySignal, Premium
from sdf_assets.store.schema import BULK_VIEWS, TABLES, sql_types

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
    yield from (f"check {key.to_user_string()}" for key in graph.asset_check_keys)
    yield from (
        f"automation {each.name}"
        for each in (*definitions.jobs, *definitions.sensors, *definitions.schedules)
    )
    for name in sdfmon.__all__:
        yield from python_names(f"sdfmon.{name}", getattr(sdfmon, name))


def test_the_public_surface_is_as_pinned(tmp_path):
    found, pinned = set(surface(Home(tmp_path))), set(PINNED.read_text().splitlines())
    assert not pinned - found, "these were released, and must keep working"
    assert not found - pinned, "add these to public_surface.txt if they are meant to be public for good"

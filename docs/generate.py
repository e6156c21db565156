"""Write the reference pages from the code: python -m docs.generate"""

import json
from collections.abc import Iterator
from datetime import date
from pathlib import Path
from typing import Any, get_args

from pydantic import BaseModel

from sdf_assets.settings import Settings
from sdf_assets.tables.catalog import TABLES
from sdf_assets.tables.schema import sql_types

MARK = "<!-- The rest of this page is written by `python -m docs.generate`. -->\n"


def sections(model: type[BaseModel] = Settings, prefix: str = "") -> Iterator[tuple[str, type[BaseModel]]]:
    """Each table of sdfmon.toml, nested ones too."""
    for name, field in model.model_fields.items():
        if inner := _model_in(field.annotation):
            yield prefix + name, inner
            yield from sections(inner, f"{prefix}{name}.")


def _model_in(annotation: Any) -> type[BaseModel] | None:
    if isinstance(annotation, type) and issubclass(annotation, BaseModel):
        return annotation
    return next(filter(None, map(_model_in, get_args(annotation))), None)


def _default(field: Any) -> str:
    if field.is_required():
        return "required"
    value = field.get_default(call_default_factory=True)
    if value is None or isinstance(value, BaseModel):
        return ""
    return f"`{value if isinstance(value, date) else json.dumps(value)}`"


def _row(*cells: str | None) -> str:
    return "| " + " | ".join((cell or "").replace("|", r"\|") for cell in cells) + " |"


def settings_page() -> Iterator[str]:
    for name, model in sections():
        summary = " ".join((model.__doc__ or "").split("\n\n")[0].split())
        yield f"\n## `{name}`\n\n{summary}\n\n| key | default | meaning |\n|---|---|---|"
        for key, field in model.model_fields.items():
            yield _row(f"`{key}`", _default(field), field.description)


def tables_page() -> Iterator[str]:
    for name, table in TABLES.items():
        where = " A bulk table: it is not in the snapshot." if table.bulk else ""
        yield f"\n## `{name}`\n\n{table.__doc__}{where}\n\n| column | type | meaning |\n|---|---|---|"
        for column, kind in sql_types(table).items():
            label = f"**`{column}`**" if column in table.key_columns() else f"`{column}`"
            yield _row(label, kind.split("(")[0], table.model_fields[column].description)


def pages() -> dict[Path, str]:
    """Each page's own introduction, followed by its reference."""
    parts = {
        Path(__file__).with_name("settings.md"): settings_page(),
        Path(__file__).with_name("tables.md"): tables_page(),
    }
    return {
        path: path.read_text(encoding="utf-8").split(MARK)[0] + MARK + "\n".join(lines) + "\n"
        for path, lines in parts.items()
    }


if __name__ == "__main__":
    for page, text in pages().items():
        page.write_text(text, encoding="utf-8")

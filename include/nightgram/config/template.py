"""A new `nightgram.toml`, written from the settings' own defaults and descriptions."""

import json
import textwrap
from collections.abc import Iterator
from typing import Any, Literal, get_args, get_origin

from pydantic import BaseModel
from pydantic.fields import FieldInfo
from pydantic_core import to_jsonable_python

from nightgram.config.reading import tables_in
from nightgram.config.settings import Settings


def template(settings: Settings) -> str:
    lines = ["# A nightgram workspace. Every value below is the default, and may be left out.", ""]
    return "\n".join([*lines, *_table(settings, "")]).rstrip() + "\n"


def _table(values: BaseModel, prefix: str) -> Iterator[str]:
    """Its plain keys, then its tables, as TOML demands."""
    fields = type(values).model_fields
    nested = {name: field for name, field in fields.items() if any(tables_in(field.annotation))}
    for name, field in fields.items():
        if name not in nested:
            value = getattr(values, name)
            yield from _comment(field)
            yield f"# {name} =" if value is None else f"{name} = {_toml(value)}"
    for name, field in nested.items():
        yield ""
        yield from _comment(field)
        if isinstance(getattr(values, name), BaseModel):
            yield f"[{prefix}{name}]"
            yield from _table(getattr(values, name), f"{prefix}{name}.")
        else:
            yield f"# [[{prefix}{name}]]"
            yield from _example(next(tables_in(field.annotation)), (field.examples or [{}])[0])


def _example(table: type[BaseModel], example: dict[str, Any]) -> Iterator[str]:
    for name, field in table.model_fields.items():
        value = example.get(name, "" if field.is_required() else field.default)
        if value is not None:
            yield f"# {name} = {_toml(value)}" + (f"  # {field.description}" if field.description else "")


def _comment(field: FieldInfo) -> list[str]:
    text = field.description or ""
    if get_origin(field.annotation) is Literal and '"' not in text:
        text += f" One of: {', '.join(map(_toml, get_args(field.annotation)))}."
    return textwrap.wrap(text, 100, initial_indent="# ", subsequent_indent="# ", break_on_hyphens=False)


def _toml(value: Any) -> str:
    plain = to_jsonable_python(value)
    if isinstance(plain, dict):
        return "{" + ", ".join(f"{_toml(key)} = {_toml(item)}" for key, item in plain.items()) + "}"
    return json.dumps(plain, ensure_ascii=False)

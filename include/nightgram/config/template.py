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

DECIDED = {"format", "language", "store.location", "crawl.contact"}
"""The keys that are written as live lines. The rest are comments, so a better default reaches the workspace."""
HEADER = """\
# A nightgram workspace. Decide three things: `language`, `location` under [store], and, if you
# crawl, `contact` under [crawl].
#
# Every other setting is a comment that shows its default, and follows the default of the nightgram
# that is installed. To choose a value yourself, remove the `#` before it."""


def template(settings: Settings) -> str:
    return "\n".join([HEADER, *_table(settings, "")]) + "\n"


def _table(values: BaseModel, prefix: str) -> Iterator[str]:
    """Yields a table's plain keys and then its inner tables, as TOML demands.

    A table's heading is always a live line, so that a key lands in the right table once its `#` is removed.
    """
    fields = type(values).model_fields
    nested = {name: field for name, field in fields.items() if any(tables_in(field.annotation))}
    for name, field in fields.items():
        if name not in nested:
            value = getattr(values, name)
            line = f"{name} =" if value is None else f"{name} = {_toml(value)}"
            yield ""
            yield from _comment(field)
            yield line if prefix + name in DECIDED else f"# {line}"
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

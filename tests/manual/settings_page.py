"""Writes the tables of docs/settings.md from the settings' own descriptions: `python -m tests.manual.settings_page`."""

import re
from typing import Literal, get_args, get_origin

from nightgram.config.reading import _range, tables_in
from nightgram.config.settings import Settings
from nightgram.config.template import _toml

from tests.manual.pages import DOCS

PAGE = DOCS / "settings.md"
WRITTEN = re.compile(r"(?<=-->\n).*?(?=^## )", re.MULTILINE | re.DOTALL)


def fields(table=Settings, place=()):
    """Every table and key, as its place and its field."""
    for name, field in table.model_fields.items():
        yield (*place, name), field
        for inner in tables_in(field.annotation):
            yield from fields(inner, (*place, name))


def choices(annotation):
    if get_origin(annotation) is Literal:
        return get_args(annotation)
    return list(dict.fromkeys(choice for argument in get_args(annotation) for choice in choices(argument)))


def row(place, field):
    default = (
        "Required" if field.is_required() else f"`{_toml(field.get_default(call_default_factory=True))}`"
    )
    allowed = ", ".join(f"`{_toml(choice)}`" for choice in choices(field.annotation)) or _range(place)
    return f"| `{place[-1]}` | {default} | {field.description} | {allowed.replace(' and ', ', ')} |"


def tables(parent=()):
    yield from ("", "| Key | Default | Meaning | Allowed |", "|---|---|---|---|")
    own = {place: field for place, field in fields() if place[:-1] == parent}
    nested = {place: field for place, field in own.items() if any(tables_in(field.annotation))}
    yield from (row(place, field) for place, field in own.items() if place not in nested)
    for place, field in nested.items():
        name = f"[{'.'.join(place)}]"
        yield from ("", f"### `[{name}]`" if get_origin(field.annotation) else f"### `{name}`")
        yield from ("", field.description)
        yield from tables(place)


def current():
    return WRITTEN.sub(lambda _: "\n".join([*tables(), "", ""]), PAGE.read_text(encoding="utf-8"), count=1)


if __name__ == "__main__":
    PAGE.write_text(current(), encoding="utf-8")

"""Lists what users rely on, as lines of the form `subject: fact`.

`interface.txt` holds the lines of the released commit. It was written like this, from the root of the checkout:

    git worktree add ../released ff23caf
    PYTHONPATH=$PWD/../released/include .venv/bin/python -m tests.released.interface ../released

After a later release, write it again from that release, and check that its diff only adds lines.
"""

import dataclasses
import importlib
import inspect
import json
import os
import re
import subprocess
import sys
import tempfile
from operator import attrgetter
from pathlib import Path
from typing import get_origin

import typer
from nightgram.cli import app
from nightgram.workspace import Workspace

from tests.released.archive import Site
from tests.released.outputs import json_keys

RECORD = Path(__file__).with_name("interface.txt")
REQUIRES = ": requires "
PUBLIC = {
    "lm": "Level Model Perplexity Text em fill_up load match_marginals merge_counts mix perplexity prune save "
    "score token_probabilities train train_files tune",
    "pyngram": "Perplexity WordScore build_binary compute_best_mix lmplz mix ngram_count perplexity prune "
    "word_scores",
    "live": "Caption Decoder Hypothesis Image LiveSettings Loop Session TopicChange Word merge",
    "accuracy": "Alignment Errors MatchedPairs Pair align matched_pairs name_errors word_errors",
    "transcripts": "Transcript Utterance read_transcript",
    "maintenance": "maintain",
    "workspace": "Workspace.open",
    "text": "Speaker",
    "images.host": "Host Pulled",
    "topics.identifier": "Identifier.load Identifier.identify",
    "errors": "NightgramError GateError InputError ProgramError SettingsError StorageError",
}
PLUGIN_PROBE = """
import json, runpy, sys
plugin = runpy.run_path(sys.argv[1])
[mounted] = plugin["Nightgram"].fastapi_apps
print(json.dumps([mounted["url_prefix"], plugin["routes"]().openapi()]))
"""


def commands(command=None, name="nightgram"):
    """Each command, with its flags, its arguments in their order, and the values that they accept."""
    command = command or typer.main.get_command(app)
    yield f"{name}: exists"
    arguments = [each for each in command.params if each.param_type_name == "argument"]
    for parameter in command.params:
        if parameter in arguments:
            spellings = [f"argument {arguments.index(parameter) + 1}"]
        else:
            spellings = [*parameter.opts, *parameter.secondary_opts]
        for spelling in spellings:
            yield f"{name}: {spelling} takes {'no' if getattr(parameter, 'is_flag', False) else 'a'} value"
        label = max(spellings, key=len)
        if parameter.multiple or parameter.nargs == -1:
            yield f"{name}: {label} may be repeated"
        if parameter.required:
            yield f"{name}{REQUIRES}{label}"
        usage, _ = parameter.get_help_record(typer.Context(command)) or ("", "")
        for choices in re.findall(r"[a-z0-9-]+(?:\|[a-z0-9-]+)+", usage):
            yield from (f"{name}: {label} accepts {choice}" for choice in choices.split("|"))
    for word, subcommand in getattr(command, "commands", {}).items():
        yield from commands(subcommand, f"{name} {word}")


def settings(folder):
    """Each key of `nightgram.toml`, with the types and the choices that it accepts."""
    (folder / "nightgram.toml").touch()
    schema = type(Workspace.open(folder).settings).model_json_schema()
    return _schema(schema, "setting ", schema["$defs"])


def _schema(schema, name, definitions):
    schema = definitions[schema["$ref"].rpartition("/")[2]] if "$ref" in schema else schema
    subject = name.rstrip(". ")
    if "type" in schema:
        yield f"{subject}: accepts the type {schema['type']}"
    yield from (f"{subject}: accepts {json.dumps(choice)}" for choice in schema.get("enum", ()))
    yield from (f"{subject}{REQUIRES}{key}" for key in schema.get("required", ()))
    for alternative in schema.get("anyOf", ()):
        yield from _schema(alternative, name, definitions)
    if "items" in schema:
        yield from _schema(schema["items"], f"{subject}[].", definitions)
    for key, inner in schema.get("properties", {}).items():
        yield from _schema(inner, f"{name}{key}.", definitions)


def routes(checkout, airflow_home):
    """Each route of the Airflow plugin, with its query parameters and its form's fields."""
    probe = [sys.executable, "-c", PLUGIN_PROBE, checkout / "plugins/nightgram_page.py"]
    environment = os.environ | {"AIRFLOW_HOME": str(airflow_home)}
    printed = subprocess.run(probe, env=environment, stdout=subprocess.PIPE, check=True, timeout=300).stdout
    prefix, described = json.loads(printed.splitlines()[-1])
    for path, methods in described["paths"].items():
        for method, route in methods.items():
            name = f"route {method.upper()} {prefix}{path}"
            yield f"{name}: exists"
            yield from (f"{name}: takes {parameter['name']}" for parameter in route.get("parameters", ()))
            for form in route.get("requestBody", {}).get("content", {}).values():
                yield from _schema(form["schema"], f"{name} form.", described["components"]["schemas"])


def python_names():
    """Each public name, with its parameters, and a class's public members with theirs."""
    for module, names in PUBLIC.items():
        for name in names.split():
            found = attrgetter(name)(importlib.import_module(f"nightgram.{module}"))
            subject = f"nightgram.{module}.{name}"
            if get_origin(found):  # an alias, such as `list[Pair]`
                yield f"{subject}: is a {get_origin(found).__name__}"
            else:
                yield from (_class if inspect.isclass(found) else signature)(found, subject)


def _is_ours(thing):
    return thing.__module__.startswith("nightgram")


def _class(kind, subject):
    yield f"{subject}: exists"
    if issubclass(kind, Exception):
        yield from (f"{subject}: is caught as {base.__name__}" for base in kind.__mro__[1:-2])
        return
    yield from signature(kind, subject)
    members = {name for base in filter(_is_ours, kind.__mro__) for name in vars(base)}
    members -= {"model_config", "model_post_init"}
    fields = [each.name for each in dataclasses.fields(kind)] if dataclasses.is_dataclass(kind) else []
    for name in {*members, *fields, *getattr(kind, "model_fields", ())}:
        if not name.startswith("_"):
            yield f"{subject}: has {name}"
            member = getattr(kind, name, None)
            if inspect.isfunction(member) or inspect.ismethod(member):
                yield from signature(member, f"{subject}.{name}")


def signature(function, subject):
    yield f"{subject}: exists"
    parameters = [each for each in inspect.signature(function).parameters.values() if each.name != "self"]
    for place, parameter in enumerate(parameters, 1):
        if parameter.kind in (parameter.VAR_POSITIONAL, parameter.VAR_KEYWORD):
            yield f"{subject}: takes any {parameter.kind.description} arguments"
            continue
        if parameter.kind != parameter.KEYWORD_ONLY:
            yield f"{subject}: takes {parameter.name} in place {place}"
        if parameter.kind != parameter.POSITIONAL_ONLY:
            yield f"{subject}: takes {parameter.name} by name"
        if parameter.default is parameter.empty:
            yield f"{subject}{REQUIRES}{parameter.name}"


def broken(recorded, current):
    """The recorded facts that no longer hold, and whatever a recorded subject requires that it did not."""
    recorded, current = set(recorded), set(current)
    subjects = {line.partition(": ")[0] for line in recorded}
    lost = {f"lost: {line}" for line in recorded - current if REQUIRES not in line}
    demanded = {f"new: {line}" for line in current - recorded if line.partition(REQUIRES)[0] in subjects}
    return sorted(lost | demanded)


if __name__ == "__main__":
    with tempfile.TemporaryDirectory() as temporary:
        scratch = Path(temporary)
        parts = (
            commands(),
            settings(scratch),
            routes(Path(sys.argv[1]), scratch / "airflow"),
            python_names(),
            json_keys(Site.unpacked(scratch / "site")),
        )
        RECORD.write_text("".join(f"{line}\n" for part in parts for line in sorted(set(part))))

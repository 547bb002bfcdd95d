"""The lists that the manual calls complete are held to the code."""

import importlib
import re
from operator import attrgetter

from nightgram import errors

from tests.manual import settings_page
from tests.manual.pages import DOCS, ROOT, Page

PACKAGE = ROOT / "include/nightgram"
ARCHITECTURE = Page.read(DOCS / "architecture.md")


def module_of(path):
    return ".".join(path.relative_to(PACKAGE).with_suffix("").parts).removesuffix(".__init__")


def modules_with(pattern):
    found = (
        (path, re.search(pattern, path.read_text(encoding="utf-8"), re.M)) for path in PACKAGE.rglob("*.py")
    )
    return {module_of(path): match for path, match in found if match}


def test_the_settings_page_is_current():
    assert all(field.description for _, field in settings_page.fields())
    assert settings_page.PAGE.read_text(encoding="utf-8") == settings_page.current(), settings_page.__doc__


def test_every_environment_variable_is_listed():
    files = [ROOT / "docker/compose.yaml"]
    files += [
        file
        for folder in ("include", "dags", "plugins", "benchmarks")
        for file in (ROOT / folder).rglob("*.py")
    ]
    source = "".join(file.read_text(encoding="utf-8") for file in files)
    ours = set(re.findall(r"\bNIGHTGRAM_(?!WORKSPACE_)[A-Z0-9_]+", source))
    listed = set(Page.read(settings_page.PAGE).section("Environment variables").spans)
    assert ours == {name for name in listed if re.fullmatch(r"NIGHTGRAM_\w+", name)}
    assert set(re.findall(r'environ\.get\("(\w+)"', source)) <= listed


def test_every_format_is_listed_with_its_version():
    table = Page.read(DOCS / "formats.md").section("Every format").text
    listed = {(module, version) for version, module in re.findall(r"\| (\d+) \| `([\w.]+)` \|", table)}
    assert listed == {
        (name, match[1]) for name, match in modules_with(r"^(?:FORMAT|VERSION) = (\d+)").items()
    }


def test_the_public_names_are_those_of_the_code():
    rows = ARCHITECTURE.section("The public interface").rows
    listed = {module[0]: set(names) for module, names, _ in rows if module}
    for name in modules_with(r"^__all__"):
        module = importlib.import_module(f"nightgram.{name}")
        if module.__name__ in listed or "public interface" in (module.__doc__ or ""):
            assert listed[module.__name__] == set(module.__all__)
    for module, names in listed.items():
        assert attrgetter(*names)(importlib.import_module(module))
    assert listed["nightgram.errors"] == {name for name in vars(errors) if name.endswith("Error")}


def test_every_package_is_listed():
    listed = {name for row in ARCHITECTURE.section("Layout").rows for name in row[0] if "/" not in name}
    modules = {path.stem for path in PACKAGE.glob("[a-z]*.py")}
    assert listed == modules | {path.parent.name for path in PACKAGE.glob("*/__init__.py")}


def test_every_make_target_is_listed():
    targets = " ".join(re.findall(r"^\.PHONY: (.*)", (ROOT / "Makefile").read_text(), re.M)).split()
    assert {f"make {target}" for target in targets} <= set(
        Page.read(ROOT / "CONTRIBUTING.md").section("Commands").spans
    )

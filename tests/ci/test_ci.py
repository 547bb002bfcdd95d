"""CI's own parts: its list of skips, its second run, its search for Pythons, and its workflow."""

import os
import shutil
import subprocess
import sys
from pathlib import Path

import pytest

ROOT = Path(__file__).parents[2]
VERSION = "{}.{}".format(*sys.version_info)


@pytest.mark.parametrize(
    ("source", "passes"),
    [
        ("def test(): pytest.skip('ngram is not on PATH')", True),
        ("def test(): pytest.skip('lmplz is not on PATH')", False),
        ("@pytest.mark.skipif(True, reason='later')\ndef test(): pass", False),
        ("pytest.importorskip('no_such_module')", False),
    ],
)
def test_only_a_listed_skip_passes(tmp_path, source, passes):
    (tmp_path / "test_it.py").write_text(f"import pytest\n{source}\n")
    settings = {
        "PYTHONPATH": str(ROOT),
        "PYTEST_ADDOPTS": "-p tests.ci.skips --allow-skips=always",
        "PYTEST_DISABLE_PLUGIN_AUTOLOAD": "1",
    }
    command = [sys.executable, "-m", "pytest"]
    result = subprocess.run(command, cwd=tmp_path, env=os.environ | settings, capture_output=True, text=True)
    assert (result.returncode == 0) == passes, result.stdout
    assert ("does not allow this skip" in result.stdout) != passes


def test_a_second_run_has_the_tests_that_skipped_and_the_folders_that_are_named(tmp_path):
    tests = (
        "import os, pytest\ndef test_plain(): pass\ndef test_needy(): os.getenv('DATA') or pytest.skip()\n"
    )
    for folder in ("host", "night"):
        (tmp_path / folder).mkdir()
        (tmp_path / folder / f"test_{folder}.py").write_text(tests)

    def run(*options, **settings):
        settings |= {
            "PYTHONPATH": str(ROOT),
            "PYTEST_ADDOPTS": "-p tests.ci.once -p xdist -rp",
            "PYTEST_DISABLE_PLUGIN_AUTOLOAD": "1",
        }
        command = [sys.executable, "-m", "pytest", *options]
        output = subprocess.check_output(command, cwd=tmp_path, env=os.environ | settings, text=True)
        return {line.split("/")[1] for line in output.splitlines() if line.startswith("PASSED")}

    assert len(run("--note-passed=passed", "--numprocesses=2", "--basetemp=temporary")) == 2
    assert run("--except-passed=passed", "--again=host", DATA="1") == {
        "test_host.py::test_plain",
        "test_host.py::test_needy",
        "test_night.py::test_needy",
    }


@pytest.mark.parametrize(
    "place",
    [
        "bin/python3",
        f".pyenv/versions/{VERSION}.1/bin/python3",
        f".local/share/uv/python/cpython-{VERSION}.1-linux-x86_64-gnu/bin/python3",
    ],
)
def test_a_python_is_found_on_path_or_with_pyenv_or_uv(tmp_path, place):
    def write(path, script):
        path.parent.mkdir(parents=True, exist_ok=True)
        path.write_text(f"#!/bin/sh\n{script}\n")
        path.chmod(0o755)

    def find():
        settings = {"HOME": str(tmp_path), "PATH": str(tmp_path / "bin")}
        return subprocess.run([ROOT / ".ci/python", VERSION], env=settings, capture_output=True, text=True)

    write(tmp_path / f"bin/python{VERSION}", "exit 127")  # as pyenv's shim for a version that is not chosen
    (tmp_path / "bin/bash").symlink_to(shutil.which("bash"))
    missing = find()
    assert missing.returncode and f"uv python install {VERSION}" in missing.stderr
    write(tmp_path / place, f'exec "{sys.executable}" "$@"')
    assert find().stdout == f"{sys.executable}\n"


def test_the_workflow_follows_githubs_schema():
    tool = Path(sys.executable).with_name("check-jsonschema")
    command = [tool, "--builtin-schema", "vendor.github-workflows", ROOT / ".github/workflows/ci.yml"]
    result = subprocess.run(command, capture_output=True, text=True)
    assert result.returncode == 0, result.stdout

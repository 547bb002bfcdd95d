import os
import resource
import subprocess
import sys
from pathlib import Path

import pytest
from hypothesis import settings

settings.register_profile("seeded", derandomize=True, deadline=None, database=None, max_examples=50)
settings.load_profile("seeded")


@pytest.fixture(scope="session", autouse=True)
def own_cache(tmp_path_factory):
    with pytest.MonkeyPatch.context() as patch:
        patch.setenv("NIGHTGRAM_CACHE", str(tmp_path_factory.mktemp("cache")))
        yield


@pytest.fixture(scope="session")
def shared():
    """The folder of test data that cannot be shipped with the project."""
    folder = os.environ.get("NIGHTGRAM_TEST_DATA")
    if not folder:
        pytest.skip("NIGHTGRAM_TEST_DATA is not set")
    assert Path(folder).is_dir(), f"NIGHTGRAM_TEST_DATA names {folder}, which is no folder"
    return Path(folder).absolute()


@pytest.fixture(scope="session")
def nightgram():
    """Runs the command as a user does. It must succeed, or with `fails=True` fail without a traceback."""

    def run(*arguments, fails=False, largest_file=None, **options):
        if largest_file:
            # Python does not notice a short write of bytecode, and would leave it for every later process.
            options["env"] = os.environ | {"PYTHONDONTWRITEBYTECODE": "1"}
            options["preexec_fn"] = lambda: resource.setrlimit(resource.RLIMIT_FSIZE, (largest_file,) * 2)
        command = [sys.executable, "-m", "nightgram", *map(str, arguments)]
        result = subprocess.run(command, capture_output=True, text=True, timeout=900, **options)
        assert "Traceback" not in result.stderr, result.stderr
        assert (result.returncode != 0) == fails, result.stdout + result.stderr
        return result

    return run

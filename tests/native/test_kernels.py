"""The kernel compiler: its cache key, its way out through plain Numba, and its bounds checks."""

import os
import subprocess
import sys
from importlib.metadata import version

import numpy as np
import pytest
from nightgram.native import instructions
from nightgram.native.kernel import Bytes, Doubles, Longs, kernel

CONSTANTS = """
DIRECT, NESTED, DEFAULT, INNER = 1, 10, 100, 1000
def helper(step=DEFAULT):
    return step + INNER
"""
PROGRAM = """
import sys
import numpy as np
import constants
from nightgram.native.kernel import Longs, kernel

@kernel
def total(values: Longs, at: int) -> int:
    def nested():
        return constants.NESTED
    return values[at] + constants.DIRECT + nested() + constants.helper()

@kernel
def clear(values: Longs) -> None:
    values[0] = 0
"""
TOTAL = "values = np.ones(1, np.int64); clear(values); print(total(values, 0))"
NOTICE = "so plain Numba is used instead"


@pytest.fixture
def run(tmp_path):
    """Runs statements after PROGRAM, in a new process. The test has a cache of its own."""
    (tmp_path / "constants.py").write_text(CONSTANTS)
    (tmp_path / "program.py").write_text(PROGRAM)

    def run(statements, **settings):
        own = {"NUMBA_CACHE_DIR": str(tmp_path / "cache"), "NUMBA_BOUNDSCHECK": "0"}
        command = [sys.executable, "-B", "-c", f"from program import *\n{statements}"]
        return subprocess.run(
            command, cwd=tmp_path, env=os.environ | own | settings, capture_output=True, text=True
        )

    return run


@pytest.mark.parametrize("checks_bounds", ["0", "1"])
def test_a_changed_constant_gives_a_new_kernel(run, tmp_path, checks_bounds):
    script = f"{TOTAL}; print('numba' in sys.modules)"
    first = run(script, NUMBA_BOUNDSCHECK=checks_bounds)
    assert (first.stdout, first.stderr) == ("1111\nTrue\n", "")
    if checks_bounds == "0":
        assert run(script).stdout == "1111\nFalse\n"
    (tmp_path / "constants.py").write_text(CONSTANTS.replace("= 1,", "= 2,"))
    assert run(script, NUMBA_BOUNDSCHECK=checks_bounds).stdout == "1112\nTrue\n"


def test_the_key_covers_all_that_is_compiled_in(run, tmp_path):
    def key(constants):
        (tmp_path / "constants.py").write_text(constants)
        return run("print(total._object_name())").stdout

    changes = [(" 10,", " 20,"), (" 100,", " 200,"), ("1000", "2000"), ("step +", "step -")]
    keys = [key(CONSTANTS), *(key(CONSTANTS.replace(*change)) for change in changes)]
    assert len(set(keys)) == len(keys)
    assert key(f"UNUSED = 5\n{CONSTANTS}") == keys[0]


def test_the_key_covers_numbas_version_without_importing_it(run, tmp_path):
    script = "print(total._object_name(), {'numba', 'importlib.metadata'} & set(sys.modules))"
    installed = run(script).stdout
    assert version("numba") in run("from nightgram.native import cache; print(cache._numba_version())").stdout
    (tmp_path / "numba").mkdir()
    (tmp_path / "numba/__init__.py").touch()
    (tmp_path / "numba/_version.py").write_text("version = '0.1'")
    assert installed.endswith(" set()\n") and run(script).stdout not in ("", installed)


@pytest.mark.parametrize(
    "damage",
    [
        "import numba; del numba.cfunc",
        "sys.modules['nightgram.native.compiler'] = None",
        "from llvmlite import binding; del binding.ObjectFileRef",
    ],
)
def test_plain_numba_takes_over_with_one_notice_when_an_internal_is_gone(run, damage):
    result = run(f"{damage}\n{TOTAL}")
    assert result.stdout == "1111\n", result.stderr
    assert result.stderr.count(NOTICE) == len(result.stderr.splitlines()) == 1


def test_bounds_checks_name_the_kernel_that_reads_past_an_end(run):
    result = run("total(np.zeros(4, np.int64)[:2], 2)", NUMBA_BOUNDSCHECK="1")
    assert "IndexError: the kernel total reached outside an array" in result.stderr


def test_none_of_the_projects_kernels_needs_plain_numba(pytestconfig):
    """A kernel that allocated or raised would otherwise go unnoticed, since it would still work."""
    root = pytestconfig.rootpath / "include"
    modules = [
        ".".join(path.relative_to(root).with_suffix("").parts)
        for path in root.rglob("*.py")
        if "\n@kernel\n" in path.read_text(encoding="utf-8")
    ]
    script = f"import {', '.join(modules)}; from nightgram.lm.warmup import warm_up; warm_up()"
    settings = os.environ | {"NUMBA_BOUNDSCHECK": "0"}
    result = subprocess.run([sys.executable, "-c", script], env=settings, capture_output=True, text=True)
    assert (result.returncode, result.stderr) == (0, "")


def _use_instructions(data: Bytes, left: int, right: int, doubles: Doubles, results: Longs) -> None:
    instructions.prefetch(data, left)
    instructions.store8(data, 3, left)
    results[0] = instructions.load8(data, 3)
    results[1] = instructions.matches(data, 0, right & 0xFF)
    results[2] = instructions.count_ones(left)
    results[3] = instructions.trailing_zeros(left)
    results[4] = instructions.high_product(left, right)
    results[5] = instructions.shift_right(left, right & 63)
    results[6] = instructions.double_bits(doubles[0])
    results[7] = instructions.single_bits(doubles[0])
    doubles[1] = instructions.bits_double(results[6])


@pytest.mark.parametrize("checks_bounds", ["0", "1"])
def test_instructions_agree_with_pythons_own_arithmetic(monkeypatch, checks_bounds):
    monkeypatch.setenv("NUMBA_BOUNDSCHECK", checks_bounds)
    monkeypatch.setattr("nightgram.native.kernel.KERNELS", [])
    use, random = kernel(_use_instructions), np.random.default_rng(0)
    numbers = [0, 1, 2**63, 2**64 - 1, 2**32, *map(int, random.integers(2**64, size=12, dtype=np.uint64))]
    for left in numbers:
        for right in numbers:
            data, results = random.integers(256, size=64, dtype=np.uint8), np.zeros(8, np.uint64)
            doubles = random.normal(size=2)
            use(data, *np.array([left, right], np.uint64).view(np.int64), doubles, results.view(np.int64))
            assert data[3:11].tobytes() == left.to_bytes(8, "little") and doubles[1] == doubles[0]
            assert results.tolist() == [
                left,
                sum(1 << i for i, byte in enumerate(data.tolist()) if byte == right & 0xFF),
                left.bit_count(),
                (left & -left).bit_length() - 1 if left else 64,
                left * right >> 64,
                left >> (right & 63),
                doubles.view(np.uint64)[0],
                doubles.astype(np.float32).view(np.uint32)[0],
            ]

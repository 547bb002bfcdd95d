"""What the worker processes guarantee, whatever object they hold."""

import multiprocessing
import os
import re
import signal
import subprocess
import sys
import time
from concurrent.futures import ThreadPoolExecutor

import psutil
import pytest
from nightgram.core.pool import Pool
from nightgram.core.worker import Raised, Stopped, Worker
from nightgram.errors import ProgramError

HANG = "import re; re.match('(a+)+b', 'a' * 99)"  # in C code that never lets Python run


def python():
    """What makes a worker's object the `builtins` module, whose `eval` and `exec` the tests then call."""
    return "Python", __import__, "builtins"


def process_id(worker):
    return worker.call("eval", "__import__('os').getpid()")


def has_ended(process):
    try:
        return process.status() == psutil.STATUS_ZOMBIE
    except psutil.NoSuchProcess:
        return True


def wait_until(condition):
    deadline = time.monotonic() + 60
    while not condition():
        assert time.monotonic() < deadline
        time.sleep(0.02)


def test_a_pool_works_inside_a_daemonic_process_such_as_a_celery_task(monkeypatch):
    monkeypatch.setattr(multiprocessing.current_process(), "daemon", True)
    with pytest.raises(AssertionError, match="daemonic"):
        multiprocessing.Process().start()
    with Pool(*python()) as pool:
        assert process_id(pool) != os.getpid()


def test_a_worker_imports_nothing_of_its_parents():
    with Pool(*python()) as pool:
        modules = pool.call("eval", "set(__import__('sys').modules)")
    assert not modules & {"pytest", "airflow", "numpy"}


@pytest.mark.parametrize("pooled", [False, True])
def test_a_hung_worker_dies_with_its_parent(tmp_path, pooled):
    note = tmp_path / "pid"
    work = f"import os; os.symlink(str(os.getpid()), {str(note)!r}); {HANG}"
    code = (
        f"from nightgram.core.worker import Worker; w = Worker('', __import__, 'builtins', pooled={pooled})"
    )
    with subprocess.Popen([sys.executable, "-c", f"{code}; w.call('exec', {work!r})"]) as parent:
        try:
            wait_until(note.is_symlink)
            worker = psutil.Process(int(str(note.readlink())))
        finally:
            parent.kill()
    try:
        wait_until(lambda: has_ended(worker))
    finally:
        if not has_ended(worker):
            worker.kill()


def test_a_worker_outlives_the_thread_that_started_it_and_an_exception():
    with Pool(*python(), size=1) as pool:
        with ThreadPoolExecutor(1) as threads:
            first = threads.submit(process_id, pool).result()
        with pytest.raises(Raised, match="ZeroDivisionError: division by zero"):
            pool.call("eval", "1 / 0")
        assert process_id(pool) == first
    assert not psutil.pid_exists(first)


def test_a_killed_worker_costs_only_its_own_call():
    with Pool(*python(), size=1) as pool:
        with pytest.raises(Stopped, match=r"Python stopped \(Killed") as raised:
            pool.call("exec", "import os; os.kill(os.getpid(), 9)")
        assert raised.value.status == -signal.SIGKILL
        assert pool.call("eval", "6 * 7") == 42


def test_a_worker_that_gives_no_answer_in_time_is_killed():
    worker = Worker(*python())
    assert os.getpgid(process_id(worker)) != os.getpgid(0)  # so the terminal's Ctrl-C does not reach it
    with pytest.raises(ProgramError, match=re.escape("Python gave no answer for 0.2 s")):
        worker.call("exec", HANG, seconds=0.2)
    assert not worker.alive


def test_a_pool_says_why_its_workers_cannot_start():
    with Pool("Python", __import__, "absent") as pool, pytest.raises(ProgramError) as raised:
        pool.call("anything")
    assert type(raised.value) is ProgramError
    assert str(raised.value) == "Python did not start: ModuleNotFoundError: No module named 'absent'"


def test_results_come_in_order_and_few_items_are_read_ahead():
    items = iter(range(100))
    with Pool(*python(), size=2) as pool:
        results = pool.map(lambda number: pool.call("pow", number, 2), items, ahead=2)
        assert next(results) == 0
        assert next(items) == 5
        assert list(results) == [number**2 for number in range(1, 100) if number != 5]
    with pytest.raises(ProgramError, match="Python is closed"):
        pool.call("pow", 2, 2)

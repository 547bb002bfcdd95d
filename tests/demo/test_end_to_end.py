"""Real Airflow, real HTTP and the real night."""

import re
import signal
import subprocess
import sys
from datetime import date

import psutil
import pytest
from nightgram.demo import news
from nightgram.demo.sample import sample
from nightgram.errors import ProgramError
from nightgram.stack.airflow import Airflow
from nightgram.stack.home import Home
from nightgram.stack.processes import Processes
from nightgram.workspace import Workspace

pytestmark = pytest.mark.long
SMALL = "[images]\nprepared = 1\n"


@pytest.fixture(scope="module")
def state(tmp_path_factory):
    folder = tmp_path_factory.mktemp("state")
    news.download(folder / "downloads")
    return folder


def states(run):
    return {task["task_id"]: task["state"] for task in run.tasks}


def failures(run):
    return [(task["task_id"], task["try_number"]) for task in run.tasks if task["state"] == "failed"]


def running_in(folder):
    return [process for process in psutil.process_iter(["cwd"]) if process.info["cwd"] == str(folder)]


def test_the_demo_publishes_two_nights_and_leaves_nothing_running(nightgram, state):
    printed = nightgram("demo", "--state", ".", cwd=state).stdout
    assert running_in(state) == []
    assert "2017-03-16" in printed
    assert "2017-03-17" in printed
    in_order, backwards = map(float, re.findall(r"^ +(-\d+\.\d)  ", printed, re.MULTILINE)[-2:])
    assert in_order > backwards


def test_up_listens_on_loopback_only_and_stops_on_sigterm(state):
    command = [sys.executable, "-m", "nightgram", "up", "--state", ".", "--port", "0"]
    with subprocess.Popen(command, cwd=state, stdout=subprocess.PIPE, text=True) as up:
        try:
            address, _, password = (up.stdout.readline().split()[1] for _ in range(3))
            processes = running_in(state)
            listening = {c.laddr for p in processes for c in p.net_connections() if c.status == "LISTEN"}
            assert {ip for ip, _ in listening} == {"127.0.0.1"}
            assert address in {f"http://{ip}:{port}" for ip, port in listening}
            assert not any(password in " ".join(process.cmdline()) for process in processes)
        finally:
            up.send_signal(signal.SIGTERM)
    assert running_in(state) == []


def test_each_kind_of_night_ends_as_documented(state, tmp_path):
    articles = [
        a for a in news.read(state / "downloads" / news.WHEEL) if a.published.date() > date(2017, 3, 9)
    ]
    workspace = tmp_path / "workspace"
    settings = workspace / "nightgram.toml"
    with Processes(tmp_path / "logs") as processes, sample(articles, workspace, processes) as served:
        airflow = Airflow(processes, Home(tmp_path / "airflow"))
        airflow.start(str(workspace))
        served.await_import()
        with_sources = settings.read_text()
        for site in served.sites:
            site.today = date(2017, 3, 16)

        with pytest.raises(ProgramError, match="2017-02-30"):
            airflow.run("nightly", {"date": "2017-02-30"})

        settings.write_text("[crawl]\ndelay = -1\n")
        mistaken = airflow.run("nightly", {"date": "2017-03-15"})
        assert not mistaken.succeeded
        assert failures(mistaken) == [("sources", 1)]
        assert "crawl.delay = -1" in mistaken.message

        settings.write_text(SMALL)
        imported = airflow.run("nightly", {"date": "2017-03-15"})
        assert (states(imported)["crawl"], states(imported)["publish"]) == ("skipped", "success")

        again = airflow.run("nightly", {"date": "2017-03-15"})
        assert again.succeeded
        assert states(again)["dedup"] == states(again)["publish"] == "skipped"
        assert "already" in again.message

        settings.write_text(f"{with_sources}\n{SMALL}[gate]\nshare = 0.2\n[vocabulary]\nsize = 100\n")
        refused = airflow.run("nightly", {"date": "2017-03-16"})
        assert not refused.succeeded
        assert failures(refused) == [("gate", 1)]
        assert "failed the gate" in refused.message

        runs = airflow.request("GET", "/dags/nightly/dagRuns")["dag_runs"]
        assert {run["run_type"] for run in runs} == {"manual"}
    assert Workspace.open(workspace).store.current().number == 1

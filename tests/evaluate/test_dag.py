import json
import subprocess
import sys

import pytest
from nightgram.stack.home import Home

from tests.news import day, news, workspace_with


@pytest.mark.long
def test_airflow_runs_the_backtests_form(tmp_path):
    workspace_with(tmp_path / "workspace", news(range(5)))
    environment = Home(tmp_path / "airflow").environment(str(tmp_path / "workspace"), 1, scheduled=False)
    form = {"from": str(day(3)), "compare": ["model.order=2;time.weekday=false"]}
    for arguments in (["db", "migrate"], ["dags", "test", "backtest", "--conf", json.dumps(form)]):
        subprocess.run([sys.executable, "-m", "airflow", *arguments], env=environment, check=True)
    (path,) = tmp_path.glob("workspace/backtests/*.json")
    result = json.loads(path.read_text())
    assert list(result["days"]) == [str(day(3)), str(day(4))]
    assert result["compared"][0]["changes"] == ["model.order=2", "time.weekday=false"]

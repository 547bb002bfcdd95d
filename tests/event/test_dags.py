import json
import subprocess
import sys

import pytest
from nightgram.deploy.stack.home import Home


@pytest.mark.long
def test_airflow_runs_both_forms(own_world, slides, tmp_path):
    storage = own_world.workspace.storage
    storage.upload("base.arpa", own_world.base_file)
    storage.upload("slides.txt", slides)
    environment = Home(tmp_path / "airflow").environment(str(own_world.folder), 1, scheduled=False)

    def airflow(*arguments):
        subprocess.run([sys.executable, "-m", "airflow", *arguments], env=environment, check=True)

    airflow("db", "migrate")
    forms = {"adapt": {"text": "comet, zorblax"}, "focus": {"files": ["slides.txt"], "ranking": "tfidf"}}
    for mode, form in forms.items():
        airflow("dags", "test", mode, "--conf", json.dumps({"name": mode, "base": "base.arpa", **form}))
        [path] = own_world.folder.glob(f"events/images/{mode}/*/event.json")
        result = json.loads(path.read_text())
        assert (result["mode"], result["adapted"]) == (mode, True)
    assert result["settings"]["ranking"] == "tfidf"

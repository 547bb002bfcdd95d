import subprocess
import sys

import pytest
from nightgram.cli.extras import advice


@pytest.mark.parametrize(
    ("module", "extra"),
    [
        ("pocketsphinx", "live"),
        ("soundfile", "live"),
        ("soxr", "live"),
        ("sentencepiece", "export"),
        ("phonetisaurus", "export"),
        ("psycopg", "cluster"),
        ("pyarrow.parquet", "pipeline"),
        ("airflow", "pipeline"),
    ],
)
def test_a_missing_module_leads_to_its_extra(module, extra):
    assert f"`{extra}` extra" in advice(module)
    assert f"[{extra}]" in advice(module).splitlines()[-1]


def test_a_command_that_lacks_a_module_gives_advice_and_no_traceback(tmp_path):
    script = "import sys; sys.modules['feedparser'] = sys.modules['lxml'] = None; import nightgram.__main__"
    (tmp_path / "feed.xml").write_text("<rss/>")
    command = [sys.executable, "-c", script, "feed", tmp_path / "feed.xml"]
    said = subprocess.run(command, capture_output=True, text=True).stderr
    assert said.startswith("nightgram: this needs the module")
    assert "`pipeline`" in said

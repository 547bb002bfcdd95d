"""Names on their way from the news, a roster or a seed to hot words, exports and Whisper's captions."""

import json
import re
from dataclasses import replace
from pathlib import Path

import pytest
from nightgram.hotwords.table import NameTable
from nightgram.maintenance.forgetting import forget
from nightgram.night import steps
from nightgram.releases.host import Host

from tests.news import configured, day, news, workspace_with
from tests.whisper_model import tiny_whisper

SETTINGS = 'model.order = 2\ngate.tolerance = 1\nvocabulary.banned = ["voldemort"]\n'
LINES = {
    "football": "a goal by Sarah Hoffmann and Petr Čech for Lord Voldemort",
    "markets": "the bank of Marcelo Toledo",
    "weather": "a storm in Tuscaloosa",
}


def documents(days):
    return [
        replace(
            each,
            text=f"{each.text}\n{LINES[each.labels[0]]} {each.text[:40]}",
            url=f"https://wire.test/{each.id}",
        )
        for each in news(days)
    ]


def names_of(workspace, folder):
    release = Host(workspace.store.storage.location, folder).pull().folder
    return {
        entry.written: entry for entry in NameTable.join(map(NameTable.load, release.glob("names-*"))).entries
    }


@pytest.fixture(scope="module")
def workspace(tmp_path_factory):
    folder = tmp_path_factory.mktemp("names")
    (folder / "squad.csv").write_text("name,topic\nOdsonne Édouard,football\n")
    settings = f'{SETTINGS}export.formats = ["whisper"]\n[[rosters]]\nname = "squad"\npath = "squad.csv"'
    steps.run(workspace := workspace_with(folder, documents(range(5)), settings), day(5))
    return workspace


@pytest.fixture(scope="module")
def models(workspace, tmp_path_factory):
    return Host(workspace.store.storage.location, tmp_path_factory.mktemp("host")).pull().folder


def test_a_release_carries_its_names_without_the_banned_ones(workspace, tmp_path):
    names = names_of(workspace, tmp_path)
    cech, listed = names["Petr Čech"], names["Odsonne Édouard"]
    assert (cech.documents, cech.last_day, cech.topic) == (25, day(4).toordinal(), "football")
    assert (listed.listed, listed.topic) == (True, "football")
    assert not any("Voldemort" in name for name in names)


def test_a_new_name_comes_the_next_night_and_a_forgotten_one_goes(tmp_path):
    workspace = workspace_with(tmp_path / "news", documents(range(8)), SETTINGS)
    steps.run(workspace, day(8))
    first, *rest = documents([8])
    workspace.corpus.add([replace(first, text=f"{first.text}\nsaid Zoë Quillfeather"), *rest])
    steps.run(workspace, day(9))
    assert workspace.store.current().figures["seal"]["date"] == str(day(8))
    assert names_of(workspace, tmp_path / "host")["Zoë Quillfeather"].documents == 1
    forget(workspace, [first.url])
    steps.run(configured(tmp_path / "news", SETTINGS), day(9))
    assert not any("Quillfeather" in name for name in names_of(workspace, tmp_path / "host"))


def test_each_answer_to_another_recogniser_has_hot_words(models, nightgram):
    lines = [json.dumps({"text": text}) for text in ("A goal by Peter Chech.", "The bank of Marcelo Toledo.")]
    answers = nightgram("live", models, "--hypotheses", input="\n".join(lines)).stdout.splitlines()
    assert [json.loads(answer)["hot_words"][0] for answer in answers] == ["Petr Čech", "Marcelo Toledo"]


def test_exports_spell_names_as_the_news_does_and_put_the_roster_first(
    workspace, models, nightgram, tmp_path
):
    prompt = (models / "football/whisper/prompt.txt").read_text()
    assert prompt.startswith("Odsonne Édouard, ") and "Čech" in prompt and "čech" not in prompt
    export = "-C", workspace.storage.location, "export"
    nightgram(*export, "whisper", "--image", "football", "-o", tmp_path)
    assert (tmp_path / "prompt.txt").read_text() == prompt
    nightgram(
        *export,
        "sherpa-onnx",
        "--image",
        "football",
        "--alphabet",
        "ABCDEFGHIJKLMNOPQRSTUVWXYZ",
        "-o",
        tmp_path,
    )
    assert (tmp_path / "hotwords.txt").read_text().startswith("ODSONNE EDOUARD :2.0\n")
    assert "Odsonne" not in (models / "markets/whisper/prompt.txt").read_text()


def test_a_seed_s_names_reach_its_export_and_stay_until_it_is_withdrawn(nightgram, tmp_path):
    workspace = workspace_with(tmp_path, documents(range(6)), SETTINGS)
    steps.run(workspace, day(5))
    (tmp_path / "talk.txt").write_text("Ngozi Okonjo-Iweala\nVoldemort\ngoal striker league keeper\n")
    nightgram("adapt", "talk.txt", "-o", "talk", "--publish", "talk", cwd=tmp_path)
    nightgram("export", "whisper", "--model", "talk/lm.arpa", "-o", "out", cwd=tmp_path)
    assert (tmp_path / "out/prompt.txt").read_text().startswith("Ngozi Okonjo-Iweala, ")
    steps.run(workspace, day(6))
    names = names_of(workspace, tmp_path / "host")
    assert names["Ngozi Okonjo-Iweala"].topic == "talk" and "Voldemort" not in names
    nightgram("withdraw", "talk", cwd=tmp_path)
    assert "Ngozi Okonjo-Iweala" not in names_of(workspace, tmp_path / "host")


@pytest.fixture(scope="module")
def whisper():
    from huggingface_hub.errors import HfHubHTTPError, LocalEntryNotFoundError

    try:
        return tiny_whisper()
    except (HfHubHTTPError, LocalEntryNotFoundError):
        pytest.skip("Hugging Face is out of reach")


def test_whisper_spells_a_name_as_the_news_does(speak, whisper, models, nightgram):
    speech = speak(["the winning goal was scored by Sarah Hoffman in the second half"])
    lines = nightgram("live", models, speech, "--whisper", whisper, "--format", "jsonl").stdout.splitlines()
    topic, caption = map(json.loads, lines)
    assert (topic["type"], caption["type"]) == ("topic", "caption")
    assert (
        "Sarah Hoffmann in the second half" in caption["text"] and "Sarah Hoffmann" not in caption["general"]
    )
    assert 0 <= caption["start"] < 1 < 3 < caption["end"] < 6


def test_the_manual_s_recipe_gives_whisper_the_prompt(speak, whisper, models, tmp_path, monkeypatch):
    page = (Path(__file__).parents[2] / "docs/hosts.md").read_text()
    recipe = re.search(r"```python\n(from pathlib import Path\n\nfrom faster_whisper.*?)```", page, re.S)[1]
    speak(["the winning goal was scored by Sarah Hoffman in the second half"]).rename(tmp_path / "talk.wav")
    (tmp_path / "out").symlink_to(models / "football/whisper")
    (tmp_path / "small").symlink_to(whisper)
    monkeypatch.chdir(tmp_path)
    exec(recipe, names := {})
    assert "Hoffmann" in names["text"]


def test_a_folder_that_is_no_whisper_model_is_refused(models, nightgram, tmp_path):
    (tmp_path / "speech.raw").write_bytes(bytes(3200))
    arguments = "live", models, tmp_path / "speech.raw", "--whisper", tmp_path
    assert f"{tmp_path} is not a folder with model.bin" in nightgram(*arguments, fails=True).stderr
    assert "--partials does not go with" in nightgram(*arguments, "--partials", fails=True).stderr

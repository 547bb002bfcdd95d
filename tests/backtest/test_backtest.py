import json
from dataclasses import replace
from pathlib import Path

import kenlm
import numpy as np
import pytest
from nightgram import lm
from nightgram.backtest.keeping import keep_backtest
from nightgram.backtest.report import as_page
from nightgram.backtest.results import _ratio
from nightgram.backtest.run import backtest
from nightgram.errors import InputError
from nightgram.night import counting, engines, rebuild, steps
from nightgram.topics.identifier import Identifier

from tests.news import day, news, workspace_with


@pytest.fixture
def trained(monkeypatch):
    """Every text that a component is trained on, as sentences."""
    texts, count_text, count_pieces = [], counting.count_text, rebuild.count_pieces

    def text_spy(text, *arguments, **options):
        texts.append(list(engines.lines_of(text)))
        return count_text(text, *arguments, **options)

    def pieces_spy(words, pieces, *arguments, **options):
        pieces = list(pieces)
        texts.append(list(engines.lines_of(lm.Text(words, np.concatenate(pieces)))))
        return count_pieces(words, pieces, *arguments, **options)

    monkeypatch.setattr(counting, "count_text", text_spy)
    monkeypatch.setattr(rebuild, "count_pieces", pieces_spy)
    return texts


def test_no_later_text_and_no_near_copy_of_scored_text_reaches_training(tmp_path, trained):
    old, scored, later = news(range(6)), news([6]), news([7])
    when = scored[0].published

    def edited(document):
        return "\n".join(["a new first line stands here", *document.text.split("\n")[1:]])

    copies = [
        replace(old[0], id="copy", source="other", published=when),
        replace(old[1], id="near-copy", source="other", published=when, text=edited(old[1])),
        replace(old[2], published=when, text=edited(old[2])),  # a new version, which replaces the old
    ]
    result = backtest(workspace_with(tmp_path, old + scored + later + copies), day(6), day(6)).results[0]
    assert result.overall.documents == len(scored)
    sentences = {sentence for text in trained for sentence in text}
    assert sentences and sentences <= {line for each in old for line in each.text.split("\n")}


def test_its_perplexities_are_kenlms_on_the_images_that_the_night_publishes(tmp_path):
    workspace = workspace_with(tmp_path, news(range(7)))
    result = backtest(workspace, day(6), day(6)).results[0].overall
    assert workspace.store.current() is None
    steps.run(workspace, day(6))
    release = workspace.store.current()
    files = {path: workspace.store.file(release, path) for path in release.files}
    lm.save(workspace.store.component(release, "all"), tmp_path / "flat.binary")
    identifier = Identifier.load(files["identifier.npz"])
    logs = {"general": [], "flat": [], "topic": []}
    for document in news([6]):
        lines = document.text.split("\n")
        (topic,) = identifier.identify(" ".join(lines[:4]).split())
        for name, path, scored in [
            ("general", files["images/general/lm.binary"], lines),
            ("flat", tmp_path / "flat.binary", lines),
            ("topic", files[f"images/{topic}/lm.binary"], lines[4:]),
        ]:
            model = kenlm.Model(str(path))
            logs[name] += [log for line in scored for log, _, oov in model.full_scores(line) if not oov]
    ours = {"general": result.time.adapted, "flat": result.time.flat, "topic": result.topic.adapted}
    assert ours == pytest.approx({name: 10 ** -np.mean(values) for name, values in logs.items()}, rel=1e-4)


def test_compared_settings_share_their_rebuilds(tmp_path, trained):
    workspace = workspace_with(tmp_path, news(range(8)))
    first, second = backtest(workspace, day(6), day(7), [[], ["tuning.history=false"]]).results
    assert sum(len(text) > 4 * 15 * 12 - 100 for text in trained) == 1  # only the base has so many sentences
    assert second.against_first.flat == first.overall.topic.adapted


def test_the_command_gives_gains_by_day_and_topic_and_a_report(nightgram, tmp_path):
    workspace_with(tmp_path, news([*range(7), 8]))
    options = "--from", day(6), "--to", day(9), "--freeze", day(3), "--compare", "time.scheme=standard"
    result = json.loads(
        nightgram("-C", tmp_path, "backtest", *options, "--json", "--report", tmp_path / "r.html").stdout
    )
    assert 0 < result["gain"]["time"] < result["gain"]["topic"] < 1
    low, high = result["overall"]["topic"]["interval"]
    assert low < result["gain"]["topic"] < high
    assert list(result["days"]) == [str(day(6)), str(day(8))]
    assert set(result["topics"]) == {"football", "markets", "weather"}
    assert result["frozen"]["oov_rate_nightly"] < result["frozen"]["oov_rate"]
    assert result["compared"][0]["gain"]["time"] == pytest.approx(0, abs=1e-6)
    assert (tmp_path / "r.html").read_text().count("<svg") == 5


def test_the_dags_backtest_takes_the_last_week_and_keeps_its_report(tmp_path):
    gain, report = keep_backtest(workspace_with(tmp_path, news([0, 1, 2, 9])), None, None, [], None)
    kept = json.loads(Path(report).with_suffix(".json").read_text())
    assert (kept["from"], kept["to"], kept["gain"]) == (str(day(3)), str(day(9)), gain)
    assert "<svg" in Path(report).read_text()


def test_typed_text_stays_text_in_the_report(tmp_path):
    result = backtest(
        workspace_with(tmp_path, news(range(4))), day(3), day(3), [[], ['store.location="<script>$a$"']]
    )
    assert "&lt;script&gt;$a$" in as_page(result) and "<script" not in as_page(result)


@pytest.mark.parametrize(
    ("first", "last", "freeze", "message"),
    [
        (3, 2, None, "earlier date first"),
        (20, 21, None, "nothing to score"),
        (0, 0, None, "nothing to score"),
        (1, 2, day(2), "has seen"),
    ],
)
def test_dates_that_cannot_work_are_explained(tmp_path, first, last, freeze, message):
    with pytest.raises(InputError, match=message):
        backtest(workspace_with(tmp_path, news(range(3))), day(first), day(last), freeze=freeze)


def test_the_interval_is_that_of_the_normal_approximation():
    values = np.random.default_rng(1).normal(5, 2, 400)
    mean, (low, high) = _ratio(values, np.ones(400))
    assert (low, high) == pytest.approx(
        (mean - 1.96 * values.std() / 20, mean + 1.96 * values.std() / 20), abs=0.03
    )

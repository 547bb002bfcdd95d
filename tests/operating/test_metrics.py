import json
from collections import Counter
from datetime import UTC, datetime

import pytest
from nightgram.crawl import state
from nightgram.night import journal
from nightgram.operating.metrics import render
from nightgram.releases.rollback import rollback
from nightgram.workspace import Workspace
from prometheus_client.parser import text_string_to_metric_families

from tests.news import configured, day


def samples(text):
    """By name, and the values of the labels that are the metric's own."""
    return {
        (each.name.removeprefix("nightgram_"), *own(each.labels)): each.value
        for family in text_string_to_metric_families(text)
        for each in family.samples
    }


def own(labels):
    return [value for name, value in sorted(labels.items()) if name not in ("workspace", "language")]


def test_a_new_workspace_has_metrics(tmp_path):
    found = samples(render(Workspace.create(tmp_path)))
    assert found == {("store_up",): 1, ("release_number",): 0, ("enabled_sources",): 0}


@pytest.mark.parametrize("place", ["workspace", "in_bucket"])
def test_the_figures_are_the_current_releases(request, place):
    workspace = request.getfixturevalue(place)
    found, gate = samples(render(workspace)), workspace.store.current().figures["gate"]
    assert found["release_number",] == 3
    assert found["release_night_timestamp_seconds",] == datetime(2024, 3, 11, tzinfo=UTC).timestamp()
    assert found["perplexity", "general"] == gate["images"]["general"]["perplexity"]
    assert found["forward_perplexity",] == gate["forward"]["perplexity"]
    assert found["source_added_documents", "kept", "wire"] == 15


def test_a_failed_night_and_its_crawl_show_though_nothing_was_published(workspace):
    name = 'the "daily" \\ news'
    location = workspace.storage.location
    workspace = configured(location, f'[[sources]]\nurl = "https://example.org/"\nname = {json.dumps(name)}')
    report = state.SourceReport(source=name, fates=Counter(paywall=4))
    state.save(workspace.storage, state.report_key(name, day(11)), report)
    journal.note(workspace.storage, day(11), "gated")
    found = samples(render(workspace))
    assert [found["source_pages", fate, name] for fate in ("kept", "paywall")] == [0, 4]
    assert (found["source_healthy", name], found["release_number",]) == (0, 3)
    assert (found["night_state", "gated"], found["night_state", "published"]) == (1, 0)


def test_a_rollback_shows_as_a_hold_on_older_news(workspace):
    rollback(workspace.store)
    found = samples(render(workspace))
    assert found["release_held",] == 1
    assert found["release_night_timestamp_seconds",] == datetime(2024, 3, 10, tzinfo=UTC).timestamp()


def test_a_damaged_store_is_down_and_not_empty(workspace):
    workspace.store.storage.write("releases/3.json", b"{")
    found = samples(render(workspace))
    assert found["store_up",] == 0 and ("release_number",) not in found


def test_several_workspaces_share_one_family(workspace, tmp_path):
    text = render(workspace, Workspace.create(tmp_path / "czech", "cs"))
    assert (text.count("# TYPE nightgram_store_up "), text.count("nightgram_store_up{")) == (1, 2)


def test_the_file_is_replaced_whole(workspace, nightgram, tmp_path):
    (file := tmp_path / "nightgram.prom").write_text("old")
    with file.open() as reader:
        nightgram("-C", workspace.storage.location, "metrics", "-o", file)
        assert reader.read() == "old"
    assert samples(file.read_text())["release_number",] == 3
    assert {path.name for path in tmp_path.iterdir()} == {"nightgram.prom", "workspace"}

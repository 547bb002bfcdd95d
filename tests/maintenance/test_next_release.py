"""The night after a `forget`."""

from dataclasses import replace

import pytest
from nightgram import lm
from nightgram.config.store import StoreSettings
from nightgram.errors import GateError, NightgramError
from nightgram.maintenance.forgetting import forget, listing
from nightgram.night import release, steps
from nightgram.night.gate import gate
from nightgram.night.night import Night
from nightgram.night.plan import last_passed
from nightgram.releases import upkeep
from nightgram.releases.events import event_images, publish_image

from tests.maintenance.support import MARKER, URL, holders, secret
from tests.news import configured, day, news, workspace_with
from tests.night.support import finish, planned


def only_the_newest_release(workspace):
    upkeep.clean(workspace.store, StoreSettings(keep=1, grace_hours=0))
    assert upkeep.verify(workspace.store).faults == []


@pytest.mark.parametrize("night", [6, 7])
def test_it_publishes_with_no_new_text_and_without_the_words(workspace, tmp_path, night):
    lm.save(lm.train(lm.Text.from_lines([f"the {MARKER} talk"]), 2), tmp_path / "talk.arpa")
    publish_image(workspace.store, "talk", tmp_path / "talk.arpa")
    assert forget(workspace, [URL]).event_images == ["talk"]
    assert steps.run(workspace, day(night)).release == 4
    assert event_images(workspace.store.current()) == []
    assert listing(workspace)[0]["releases"] == [1, 2, 3]
    only_the_newest_release(workspace)
    assert holders(workspace.storage) == set()
    assert listing(workspace)[0]["releases"] == []
    assert steps.run(workspace, day(8)).release is None
    workspace.corpus.add(news([8]))
    assert steps.run(workspace, day(9)).release == 5


def test_forgetting_a_copy_that_no_model_used_publishes_too(workspace):
    workspace.corpus.add([replace(news([5])[3], id="z", url=URL + "0", published=news([5])[4].published)])
    assert steps.run(workspace, day(7)).release is None
    forget(workspace, [URL + "0"])
    assert steps.run(workspace, day(7)).release == 3


def test_topics_keep_their_names_unless_a_forgotten_word_is_in_them(tmp_path):
    leaks = [
        replace(each, source="leaks", text=each.text.replace("rocket", MARKER))
        for each in news(range(6), ["space"], labelled=False)
    ]
    workspace = workspace_with(tmp_path, [*news(range(6), labelled=False), *leaks], "topics.count = 4")
    steps.run(workspace, day(6))
    before = set(workspace.store.current().topics)
    [named] = [name for name in before if MARKER in name]
    forget(workspace, sources=["leaks"])
    assert Night.open(workspace, last_passed(workspace.storage, day(7))).tree.nodes.keys() == before - {named}
    steps.run(workspace, day(7))
    assert set(workspace.store.current().topics) >= before - {named}
    only_the_newest_release(workspace)
    assert holders(workspace.storage) == set()


def test_the_gate_lets_that_one_worse_release_pass(tmp_path):
    bulk = [
        replace(each, source="bulk") for each in news(range(6), each=30) if int(each.id.split("-")[2]) > 4
    ]
    workspace = workspace_with(tmp_path, [*news(range(6)), *bulk], "gate.tolerance = 0", share=0.3)
    steps.run(workspace, day(6))
    forget(workspace, sources=["bulk"])
    assert steps.run(workspace, day(7)).release == 2
    with pytest.raises(GateError):
        steps.run(configured(tmp_path, "vocabulary.size = 5", share=0.3), day(8))


def test_a_night_that_began_before_publishes_nothing_and_hands_nothing_on(workspace):
    workspace.corpus.add([secret(6, id="more"), *news([6])])
    finish(night := planned(workspace, day(7)))
    verdict = gate(night)
    files = {key: workspace.storage.read(key) for key in workspace.storage.keys("nights")}
    forget(workspace, [URL])
    with pytest.raises(NightgramError, match="Run the night again"):
        steps.publish(workspace, night.plan.key)
    for key, data in files.items():  # as a step that was under way writes them
        workspace.storage.write(key, data)
    with pytest.raises(NightgramError, match="Text was forgotten while"):
        release.publish(night, verdict)
    assert steps.run(workspace, day(8)).release == 3
    only_the_newest_release(workspace)
    assert holders(workspace.storage) == set()


def test_a_change_of_retention_is_nothing_new(workspace):
    changed = configured(workspace.storage.root, 'vocabulary.method = "add"\nretention.report_days = 5')
    assert steps.run(changed, day(7)).release is None

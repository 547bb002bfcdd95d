"""Today's code carries on from the workspace, the store and the host's folder that the released commit wrote.

These tests use only the command line and the public Python names, so they hold whatever is changed inside.
"""

import shutil

import pytest
from nightgram import lm
from nightgram.images.host import Host
from nightgram.topics.identifier import Identifier

from tests.released import invented
from tests.released.archive import Site

TOPICS = ["goal-penalty", "investors-shares", "storm-flood"]
NEW_DAY = len(invented.ARCHIVED_DAYS)


@pytest.fixture
def released(tmp_path):
    """The folders as they were left: three releases, of which the host has the first and the third."""
    return Site.unpacked(tmp_path)


@pytest.fixture(scope="module")
def after_a_night(tmp_path_factory):
    site = Site.unpacked(tmp_path_factory.mktemp("released"))
    site.add([*invented.news([NEW_DAY]), invented.leak()])
    assert site.json("run", "--date", invented.day(NEW_DAY + 1))["release"] == 4
    return site


@pytest.fixture
def carried_on(after_a_night, tmp_path):
    """The same folders, after today's code has imported a day of news and published a fourth release."""
    return Site(shutil.copytree(after_a_night.folder, tmp_path / "site", symlinks=True))


def test_every_document_is_still_stored(carried_on):
    articles = invented.news(range(NEW_DAY + 1))
    imported = carried_on.add(articles)
    assert (imported["kept"], imported["dropped"]) == (0, {"already stored": len(articles)})


def test_the_night_uses_every_document_and_keeps_the_topics_names(carried_on):
    new, *old = carried_on.json("releases")["releases"]
    assert [release["number"] for release in old] == [3, 2, 1]
    assert new["topics"] == old[0]["topics"] == TOPICS
    assert new["figures"]["documents"] + new["figures"]["held_out"] == len(invented.news(range(NEW_DAY + 1)))


def test_the_host_takes_the_new_release_with_old_words_new_words_and_the_roster(carried_on):
    before = carried_on.hosted_words()
    pulled = carried_on.pull("--all")
    assert (pulled["release"], pulled["changed"]) == (4, True)
    assert sorted(pulled["images"]) == ["general", *TOPICS]
    assert invented.ROSTER_SURNAME in before
    assert carried_on.hosted_words() == before | {invented.word_of_day(NEW_DAY)}


def test_the_forgotten_page_stays_barred(carried_on):
    [entry] = carried_on.json("forget", "--list")["forgotten"]
    assert (entry["name"], entry["finished"], entry["releases"]) == (invented.FORGOTTEN_URL, True, [1, 2])
    assert carried_on.add([invented.leak()], status=1)["dropped"] == {"forgotten": 1}
    carried_on.run("forget", "--lift", invented.FORGOTTEN_URL)
    assert carried_on.add([invented.leak()])["kept"] == 1


def test_old_releases_verify_with_the_key_that_signed_them(carried_on):
    verdict = carried_on.json("verify", 1, 2, 3, "--key", "released.pub")
    assert (sorted(verdict["releases"]), verdict["faults"]) == ([1, 2, 3], [])
    assert carried_on.json("verify")["faults"] == []


def test_a_rollback_gives_the_host_the_old_files_again(carried_on):
    paths = ("general/lm.binary", "general/lm.arpa", "goal-penalty/lm.binary", "identifier.npz")
    old = [carried_on.hosted(path) for path in paths]
    carried_on.pull("--keep", 1)
    assert carried_on.hosted(paths[0]) != old[0]
    carried_on.run("rollback", "--trust")
    assert carried_on.pull()["release"] == 5
    assert [carried_on.hosted(path) for path in paths] == old
    carried_on.run("rollback", 1, "--trust")
    carried_on.pull()
    assert invented.FORGOTTEN_WORD in carried_on.hosted_words()


def test_the_host_fetches_nothing_that_it_has(released):
    pulled = released.pull("--components")
    assert (pulled["release"], pulled["changed"], pulled["fetched"]) == (3, False, 0)


def test_the_host_goes_back_to_a_kept_release_without_the_store(released):
    shutil.rmtree(released.folder / "workspace/store")
    assert released.pull("--pin", 1)["release"] == 1
    assert invented.FORGOTTEN_WORD in released.hosted_words()


def test_an_old_release_still_mixes_an_image_and_tells_a_topic(released):
    pulled = Host(
        released.folder / "workspace/store", released.folder / "host", images=["storm-flood"]
    ).pull()
    forecast = "the rain of storm and flood in wind"
    (released.folder / "forecast.txt").write_text(forecast)
    topical, general = (
        released.json("ppl", pulled.image(name) / "lm.binary", "forecast.txt")["perplexity"]
        for name in ("storm-flood", "general")
    )
    assert topical < general
    model = lm.load(pulled.image() / "lm.arpa")
    assert lm.perplexity(model, lm.Text.from_lines([forecast])).perplexity == pytest.approx(general, rel=1e-4)
    assert list(Identifier.load(pulled.folder / "identifier.npz").identify(forecast.split())) == [
        "storm-flood"
    ]


def test_maintenance_loses_no_document_and_no_kept_release(carried_on):
    carried_on.run("maintain", "--date", invented.day(NEW_DAY + 1))
    assert sorted(carried_on.json("verify")["releases"]) == [1, 2, 3, 4]
    assert carried_on.add(invented.news(range(NEW_DAY + 1)))["kept"] == 0

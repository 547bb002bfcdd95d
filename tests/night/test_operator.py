"""What an operator can bring to a night."""

import pytest
from nightgram import lm
from nightgram.errors import InputError
from nightgram.night import journal, steps

from tests.news import article, configured, day, name_of, news, workspace_with


def released(workspace, settings, number=9):
    workspace = configured(workspace.storage.location, settings)
    steps.run(workspace, day(number))
    release = workspace.store.current()
    return release, set(workspace.store.local(release.files["images/general/vocab.txt"]).read_text().split())


def put(workspace, name, text):
    workspace.storage.write(name, text.encode())


def vendor_model(workspace, text):
    lm.save(lm.train(lm.Text.from_lines(text.split("\n")), 4), workspace.storage.root / "vendor.arpa.gz")


def test_pinned_words_are_in_and_banned_ones_out_even_of_a_vendors_model(workspace):
    vendor_model(workspace, article("space", 0, 0, 100))
    release, words = released(
        workspace,
        'gate.tolerance = 9\nvocabulary.pinned = ["Kylian Mbappé"]\nvocabulary.banned = ["Goal", "rocket"]\n'
        '[[components]]\nname = "vendor"\npath = "vendor.arpa.gz"',
    )
    assert {"kylian", "mbappé", "orbit"} <= words and not {"goal", "rocket"} & words
    assert workspace.store.local(release.files["words/lost.txt"]).read_text() == "goal\n"
    assert "goal" not in release.topics["football"].keywords


def test_a_standing_text_keeps_its_share_of_every_image_and_a_change_to_it_is_news(workspace):
    settings = '[[components]]\nname = "talks"\npath = "talks.txt"\nweight = 0.2'
    put(workspace, "talks.txt", "We launched 3 rockets.\n" + article("space", 0, 0))
    release, words = released(workspace, settings)
    assert {recipe.weights["standing-talks"] for recipe in release.recipes.values()} == {0.2}
    assert {"launched", "three"} <= words
    put(workspace, "talks.txt", "The capsule splashed down.")
    assert "splashed" in released(workspace, settings)[1]


def test_the_operators_tuning_text_decides_the_weights(workspace):
    vendor_model(workspace, article("space", 0, 0, 100))
    component = '[[components]]\nname = "vendor"\npath = "vendor.arpa.gz"'
    assert released(workspace, component)[0].recipes["general"].weights["standing-vendor"] < 0.1
    put(workspace, "dev.txt", article("space", 0, 1, 400))
    release, _ = released(
        workspace, f'tuning = {{text = ["dev.txt"], memory = 0, history = false}}\n{component}'
    )
    assert release.recipes["general"].weights["standing-vendor"] > 0.5


def test_tuning_text_that_is_in_the_corpus_is_refused(tmp_path):
    workspace = workspace_with(tmp_path, news(range(3)), 'tuning.text = ["dev.txt"]', share=0)
    put(workspace, "dev.txt", "\n".join(each.text for each in news([0])))
    with pytest.raises(InputError, match=r"dev\.txt.*unseen"):
        steps.run(workspace, day(3))


def test_a_missing_file_or_a_model_in_another_case_is_named(workspace):
    component = '[[components]]\nname = "vendor"\npath = "vendor.arpa.gz"'
    with pytest.raises(InputError, match=r"vendor\.arpa\.gz, which does not exist"):
        released(workspace, component)
    vendor_model(workspace, "\n".join(each.text.upper() for each in news([0])))
    with pytest.raises(InputError, match=r"vendor\.arpa\.gz.*letter case"):
        released(workspace, component)


def test_adding_to_the_vocabulary_loses_no_word(tmp_path):
    settings = 'vocabulary.size = 100\nvocabulary.method = "add"\nvocabulary.added = 10'
    workspace = workspace_with(tmp_path, news(range(10)))
    before, after = (released(workspace, settings, number)[1] for number in (8, 9))
    assert (len(before), len(after)) == (100, 110) and before < after
    assert name_of(8) in after


def test_a_night_exports_each_prepared_image(workspace):
    release, _ = released(workspace, 'export.formats = ["kaldi", "whisper"]')
    assert {"kaldi/G.fst", "kaldi/words.txt", "whisper/prompt.txt"} <= set(release.image_files("football"))
    assert set(release.figures["exports"]) == {"kaldi", "whisper"}


def test_an_events_image_outlives_the_next_night(workspace, nightgram, tmp_path):
    (tmp_path / "notes.txt").write_text(article("football", 20, 0, 80))
    options = "-o", tmp_path / "out", "--publish", "final", "--set", "min_gain=-1"
    nightgram("-C", workspace.storage.location, "adapt", tmp_path / "notes.txt", *options)
    before = workspace.store.current()
    release, _ = released(workspace, "")
    assert (release.number, release.recipes["final"]) == (3, before.recipes["final"])


def test_a_roster_can_be_taken_away_with_its_file(workspace):
    put(workspace, "squad.csv", "name,topic\nVirgil Zabarnyi,football\n")
    assert (
        "roster-squad+football"
        in released(workspace, '[[rosters]]\nname = "squad"\npath = "squad.csv"')[0]
        .recipes["football"]
        .weights
    )
    workspace.storage.delete("squad.csv")
    assert released(workspace, "", 10)[0].number == 3


def test_the_command_tells_the_operator_s_page_how_each_night_ended(workspace, nightgram):
    nightgram("-C", workspace.storage.location, "run", "--date", day(8))
    assert journal.read(workspace.storage, day(8)).state == "unchanged"
    configured(workspace.storage.location, 'tuning.text = ["gone.txt"]')
    nightgram("-C", workspace.storage.location, "run", "--date", day(9), fails=True)
    assert "gone.txt" in journal.read(workspace.storage, day(9)).message

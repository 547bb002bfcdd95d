import random

import pytest
from hypothesis import given
from hypothesis import strategies as st
from nightgram.errors import InputError
from nightgram.hotwords import finding
from nightgram.hotwords.finding import Written, find_names
from nightgram.hotwords.table import Entry, NameTable

EVERYDAY = "They said that the minister, meanwhile, would not resign but stay."


def names_in(*texts, **options):
    return {entry.written for entry in find_names(map(Written, texts), **options).entries}


@pytest.mark.parametrize(
    ("text", "found", "not_found"),
    [
        (
            "Meanwhile Đorđe Petrović left.",
            {"Đorđe Petrović", "Petrović"},
            {"Meanwhile", "Meanwhile Đorđe Petrović"},
        ),
        ("It was O’Neill’s idea, I’m told.", {"O'Neill"}, {"O'Neill's", "I'm"}),
        (
            "We met Ursula von der Leyen and Bashar al-Assad.",
            {"Ursula von der Leyen", "Bashar al-Assad"},
            {"von"},
        ),
        ("He saw Paris, London and (Rome).", {"Paris", "London", "Rome"}, {"Paris London"}),
        ("The iPhone app tracks COVID-19 cases.", {"iPhone", "COVID-19"}, {"The"}),
        ("We asked JosÃ© and Zoe\u0308 about it.", {"José", "Zoë"}, set()),
        ("The backstop is hated, and the backstop stays.", {"backstop"}, {"hated", "The"}),
        ("It ends in Oslo\nBergen is next <a href=Link>to</a> it", {"Oslo"}, {"Oslo Bergen", "Link"}),
    ],
)
def test_names_are_found_as_they_are_written(text, found, not_found):
    names = names_in(text, EVERYDAY)
    assert found <= names and not_found.isdisjoint(names)


def test_a_name_has_its_documents_its_last_day_and_its_largest_topic():
    documents = [
        Written("A goal by Kane, and then Kane again.", 5, "football"),
        Written("A pass from Kane.", 7, "football"),
        Written("A film about KANE.", 8, "cinema"),
        Written("A film about Kane.", 9, "cinema"),
    ]
    table = find_names(documents)
    assert list(table.entries) == [Entry("Kane", 3, 9, "football", 2)]
    assert table.articles == [["Kane"]] * 4


def test_a_seed_s_keywords_count_although_they_open_their_lines():
    assert names_in("Kubernetes", "backpropagation", listed=True) == {"Kubernetes", "backpropagation"}
    assert not names_in("Kubernetes", "backpropagation")


def test_the_counts_do_not_depend_on_the_batches(monkeypatch):
    rng = random.Random(1)
    people = [f"{given} {family}" for given in ("Ana", "Bo", "Cy") for family in ("Dahl", "Eng", "Fux")]
    documents = [Written(f"we met {rng.choice(people)}.", day, rng.choice("ab")) for day in range(200)]
    whole = find_names(documents)
    monkeypatch.setattr(finding, "BATCH_LETTERS", 300)
    assert find_names(documents) == whole and len(whole.entries) == 15


@given(st.lists(st.text("Ab de. '’|<>&-\n\0\u0308\u2028İßÃ©中😀", max_size=60), max_size=4))
def test_any_text_gives_a_table_that_can_be_stored(tmp_path_factory, texts):
    table, path = find_names(map(Written, texts)), tmp_path_factory.getbasetemp() / "names.npz"
    table.save(path)
    assert NameTable.load(path) == table


def test_a_banned_word_takes_every_name_that_holds_it():
    table = find_names([Written("We met Ann Voldemort, Bo Voldemort-Lee and Cy Dahl.")])
    kept = table.without(lambda words: {word for word in words if word.lower() == "voldemort"})
    assert (
        {entry.written for entry in kept.entries}
        == set(kept.articles[0])
        == {"Ann", "Bo", "Cy", "Cy Dahl", "Dahl"}
    )


def test_a_damaged_table_is_refused_by_its_name(tmp_path):
    (tmp_path / "names.npz").write_bytes(b"PK")
    with pytest.raises(InputError, match=r"names\.npz is not a nightgram table of names"):
        NameTable.load(tmp_path / "names.npz")

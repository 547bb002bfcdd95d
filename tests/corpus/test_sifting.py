import random
from dataclasses import replace
from datetime import date

import pytest
from hypothesis import given, settings
from hypothesis import strategies as st

from benchmarks.corpus_copies import EDITS, edited_copy
from benchmarks.corpus_tables import sifted

FOOTER = "Sign up for our morning newsletter and follow us for more stories like this one."


@pytest.fixture
def view(corpus):
    """The spoken text of each kept id, and the reason and original's id of each dropped document."""

    def view(documents):
        corpus.add(documents)
        tables = sifted(corpus)
        kept = tables.documents.to_pylist()
        ids = {row["key"]: row["id"] for row in kept} | {None: None}
        dropped = [(row["reason"], ids[row["original"]]) for row in tables.dropped.to_pylist()]
        return {row["id"]: row["spoken"] for row in kept}, dropped

    return view


def test_the_earliest_copy_stays_whenever_it_was_added(view, corpus, write):
    story = write.story("wire")
    corpus.add(
        [write.document("late", story.upper().replace("\n", " "), 3, "herald", title="Their headline")]
    )
    kept, dropped = view([write.document("early", story, 2, title="Our headline")])
    assert (list(kept), dropped) == (["early"], [("duplicate", "early")])


@pytest.mark.parametrize("paragraphs", [2, 20])
@pytest.mark.parametrize("kind", EDITS)
def test_a_copy_with_a_tenth_edited_is_found(view, write, kind, paragraphs):
    articles = [write.document(n, write.story(n, paragraphs), 1 + n) for n in range(10)]
    copies = [
        edited_copy(article, write.document("other"), kind, random.Random(article.id)) for article in articles
    ]
    kept, dropped = view(articles + copies)
    assert len(kept) == 10
    assert sorted(dropped) == [("near-duplicate", str(n)) for n in range(10)]


def test_a_copy_of_a_copy_points_to_the_one_that_stays(view, write):
    story = write.story("wire")
    edited = story.replace("the", "a")
    kept, dropped = view(
        write.document(n, text, 1 + n, f"s{n}") for n, text in enumerate([story, edited, edited])
    )
    assert (list(kept), dropped) == (["0"], [("near-duplicate", "0"), ("duplicate", "0")])


def test_near_duplicates_and_boilerplate_can_be_kept(open_corpus, write, tmp_path):
    corpus = open_corpus(tmp_path, near_duplicates=False, boilerplate_documents=0)
    texts = [f"{write.story('wire')}\n{write.sentence(n)}" for n in range(6)]
    corpus.add(write.document(n, text, 1 + n) for n, text in enumerate(texts))
    assert sifted(corpus).documents["spoken"].to_pylist() == list(map(write.said, texts))


def test_a_follow_up_that_is_half_new_stays(view, write):
    kept, _ = view([write.document(1), write.document(2, f"{write.story('more')}\n{write.story(1)}", 2)])
    assert list(kept) == ["1", "2"]


@pytest.mark.parametrize(("source", "stories"), [("daily", 2), ("herald", 1)])
def test_a_source_may_use_one_formula_under_two_titles(view, write, source, stories):
    first = write.document(1, f"{write.story('formula', 4)}\n{write.story(1, 1)}", title="Visit to Spain")
    second = f"{write.story('formula', 4)}\n{write.story(2, 1)}"
    assert len(view([first, write.document(2, second, 2, source, title="Visit to Peru")])[0]) == stories


def test_short_texts_that_differ_by_a_word_are_different(view, write):
    kept, _ = view(write.document(n, f"The home side won the match by {n} goals last night.") for n in (2, 3))
    assert len(kept) == 2


def test_a_paragraph_that_a_source_repeats_is_removed_there_only(view, write):
    documents = [write.document(n, f"Advertisement\n{write.story(n)}\n{FOOTER}", 1 + n) for n in range(5)]
    elsewhere = write.document("x", f"{write.story('x')}\n{FOOTER}", source="herald")
    kept, dropped = view([*documents, elsewhere, write.document("wall", FOOTER, title="A headline")])
    assert kept == {str(n): write.said(write.story(n)) for n in range(5)} | {"x": write.said(elsewhere.text)}
    assert dropped == [("boilerplate", None)]


def test_a_paragraph_quoted_a_few_times_stays(view, write):
    kept, _ = view(write.document(n, f"{write.story(n)}\n{FOOTER}\n{FOOTER}") for n in range(4))
    assert [spoken.count(write.said(FOOTER)) for spoken in kept.values()] == [2] * 4


@pytest.mark.parametrize("separator", ["\n", " "])
@pytest.mark.parametrize("titled", [False, True])
@pytest.mark.parametrize(("articles", "footer_paragraphs"), [(3, 3), (6, 4), (6, 12), (30, 30)])
def test_shared_boilerplate_does_not_merge_articles(
    view, write, articles, footer_paragraphs, titled, separator
):
    footer = write.story("footer", footer_paragraphs)
    kept, _ = view(
        write.document(
            n, f"{write.story(n, 1)}\n{footer}".replace("\n", separator), title=write.sentence(n) * titled
        )
        for n in range(articles)
    )
    assert len(kept) == articles
    assert all(write.said(write.story(int(id), 1)) in spoken for id, spoken in kept.items())


def test_a_copy_is_found_under_another_sites_boilerplate(view, write):
    documents = [
        write.document(
            f"{source}{n}",
            f"{write.story((source, n) if n else 'wire', 5)}\n{write.story(source, 4)}",
            day,
            source,
        )
        for day, source in enumerate(["daily", "herald"], 1)
        for n in range(6)
    ]
    kept, dropped = view(documents)
    assert dropped == [("near-duplicate", "daily0")]
    assert kept["daily0"] == write.said(write.story("wire", 5))


@pytest.mark.parametrize("title", ["", "Storm closes roads"])
@pytest.mark.parametrize("change", ["nothing", "a note", "a paragraph"])
def test_a_story_that_a_source_republishes_stays_once(view, write, change, title):
    def version(n):
        paragraphs = write.story("storm", 12).split("\n")
        if change == "a note":
            paragraphs.append(f"Updated {'again ' * (n % 4)}{['today', 'now', 'here'][n // 4]}.")
        elif change == "a paragraph":
            paragraphs[n] = write.story(n, 1)
        return write.document(n, "\n".join(paragraphs), 1 + n, title=title)

    kept, dropped = view(map(version, range(12)))
    assert list(kept) == ["0"]
    assert kept["0"].endswith(write.said(version(0).text))
    assert {original for _, original in dropped} == {"0"}


@pytest.mark.parametrize("growing", [False, True])
def test_a_story_told_again_with_much_that_is_new_loses_no_sentence(view, write, growing):
    def text(n):
        news = [
            write.story(part, 2 * 2**part if growing else 3) for part in range(0 if growing else n, n + 1)
        ]
        return "\n".join([write.story("storm"), *news[: n and None]])

    documents = [write.document(n, text(n), 1 + n, title=write.sentence(n)) for n in range(7)]
    kept, _ = view(documents)
    assert kept["0"].endswith(write.said(write.story("storm")))
    assert set("".join(kept.values()).splitlines()) >= set(write.said(text(6)).splitlines())


def test_a_corrected_row_replaces_its_namesake_but_another_story_does_not(view, corpus, write):
    first = write.document(1, scope="a")
    corrected = replace(first, text=first.text.replace("minister", "mayor"), scope="b")
    corpus.add([first])
    corpus.add([corrected, write.document(1, write.story("another"), 2, scope="c")])
    assert view([])[1] == [("replaced", "1")]
    spoken = sifted(corpus).documents["spoken"].to_pylist()
    assert spoken == [write.said(corrected.text), write.said(write.story("another"))]


PLANS = st.lists(
    st.tuples(
        st.integers(0, 3), st.integers(0, 3), st.sampled_from([None, 1, 2, 3, 4]), st.sampled_from("ab")
    ),
    max_size=14,
)


@settings(max_examples=25)
@given(PLANS, st.randoms(use_true_random=False))
def test_a_night_depends_neither_on_the_order_of_adding_nor_on_later_documents(
    open_corpus, write, tmp_path_factory, plans, chance
):
    documents = [
        write.document(
            n, f"{write.story(story, story)}\n{write.story(('end', end), end)}\n{FOOTER}", day, source
        )
        for n, (story, end, day, source) in enumerate(plans)
    ]
    then, now = (open_corpus(tmp_path_factory.mktemp("corpus"), boilerplate_documents=3) for _ in range(2))
    total = then.add(d for d in documents if not d.published or d.published.day < 4).kept
    chance.shuffle(documents)
    now.add(documents[::2])
    now.add(documents[1::2])
    tables = sifted(now, date(2024, 3, 4))
    assert tables == sifted(then, date(2024, 3, 4))
    assert len(tables.documents) + len(tables.dropped) == total
    assert set(tables.dropped["original"].to_pylist()) <= {None, *tables.documents["key"].to_pylist()}
    assert all(
        text.endswith("\n") and all(text.splitlines()) for text in tables.documents["spoken"].to_pylist()
    )


def test_a_row_that_was_only_added_to_replaces_its_namesake(view, corpus, write):
    corpus.add([write.document(1, write.story(1, 4), scope="a")])
    kept, dropped = view([write.document(1, write.story(1, 9), scope="b")])
    assert (kept, dropped) == ({"1": write.said(write.story(1, 9))}, [("replaced", "1")])

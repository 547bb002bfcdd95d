import random
import re

import pytest
from nightgram.corpus.document import Document
from nightgram.operating import mentions
from nightgram.text import Speaker
from nightgram.workspace import Workspace

from benchmarks.corpus_tables import sifted


@pytest.mark.parametrize("case", ["lower", "true"])
def test_phrases_are_counted_as_a_search_of_the_text_counts_them(tmp_path, monkeypatch, case):
    monkeypatch.setattr(mentions, "PASSAGES_AT_ONCE", 2)
    (tmp_path / "nightgram.toml").write_text(f'text.case = "{case}"')
    workspace, chance = Workspace.open(tmp_path), random.Random(0)
    words = ["very", "very", "Very", "good", "the", "people", "said", "that", "it", "was", "and", "of"]
    for n in range(3):
        text = " ".join(f"So {' '.join(chance.choices(words, k=12))}." for _ in range(40))
        workspace.corpus.add([Document(str(n), "daily", text)])
        archive = mentions.Archive(workspace, None, Speaker("en"))
    texts = sifted(workspace.corpus).documents.to_pylist()
    for phrase in ("very", "very very", "very very very", "the people"):
        counts = {row["id"]: len(re.findall(rf"(?i)\b{phrase}\b", row["spoken"])) for row in texts}
        found = archive.mentions(phrase.split(), 10)
        assert {each.id: each.count for each in found.listed} == {id: n for id, n in counts.items() if n}
        assert found.occurrences == sum(counts.values()) > 0

"""Chooses the topics whose images a night prepares, and that a default pull therefore gets."""

from collections.abc import Container, Mapping

from nightgram.releases.recipe import Topic
from nightgram.topics.tree import lineage

PRIOR_TOKENS = 5000  # the mean gain of all topics counts as this many tokens of evidence for each
TWIN_SHARE = 0.5  # a subtopic with more than this share of an ancestor's words is its near twin
LOYALTY = 1.5  # a prepared topic keeps its place until another gains this many times as much


def most_useful(
    topics: Mapping[str, Topic], tuned_tokens: Mapping[str, float], count: int, before: Container[str]
) -> list[str]:
    """Returns up to `count` topics. Each in turn adds the most to the gain of a host that has the earlier ones.

    A topic's words stand for how often it is spoken of, and each is served by its nearest prepared topic.
    """
    parents = {name: topic.parent for name, topic in topics.items() if topic.parent}
    above = {name: lineage(name, parents)[1:] for name in topics}
    leads = {name: (topic.gain or 0) * tuned_tokens[name] for name, topic in topics.items()}
    mean = max(sum(leads.values()) / max(sum(tuned_tokens.values()), 1), 0.01)
    gains = {
        name: 0
        if topic.fallback
        else (leads[name] + mean * PRIOR_TOKENS) / (tuned_tokens[name] + PRIOR_TOKENS)
        for name, topic in topics.items()
    }
    chosen: list[str] = []

    def is_twin(name: str) -> bool:
        pairs = (pair for other in chosen for pair in ((name, other), (other, name)))
        return any(
            up in above[down] and topics[down].words > TWIN_SHARE * topics[up].words for down, up in pairs
        )

    def added(name: str) -> tuple[float, int]:
        present = next((gains[ancestor] for ancestor in above[name] if ancestor in chosen), 0)
        words = topics[name].words - sum(topics[other].words for other in chosen if name in above[other])
        return (gains[name] - present) * words * (LOYALTY if name in before else 1), words

    while len(chosen) < count and (
        rest := [name for name in topics if name not in chosen and not is_twin(name)]
    ):
        chosen.append(max(rest, key=added))
    return chosen

"""Deciding that the topic has changed (Lehečka 2019, 5.5)."""

from collections.abc import Iterable, Mapping

from nightgram.topics.tree import lineage

Topics = tuple[str, ...]


class Detector:
    """A topic is steady once every identification of the last `steadiness` seconds has named it.

    Naming a topic also names its ancestors. So while the identifier wavers between two football clubs, football
    is steady.
    """

    def __init__(self, steadiness: float) -> None:
        self.steadiness = steadiness
        self.topics: Topics = ()
        """The latest steady topics. They stay until others are steady."""
        self.rising: Topics = ()
        """The topics that have been named for half of `steadiness`, and will be steady next if that goes on."""
        self._since: dict[str, float] = {}
        self._confirmed = 0.0

    def update(self, identified: Iterable[str], now: float, parents: Mapping[str, str]) -> Topics:
        named = {each for topic in identified for each in lineage(topic, parents)}
        self._since = {topic: min(self._since.get(topic, now), now) for topic in named}
        if named.issuperset(self.topics):
            self._confirmed = now
        steady = self._narrowest(now - self.steadiness, parents)
        wavering = now - self._confirmed < self.steadiness and _ancestors(self.topics, parents) >= set(steady)
        if steady and not wavering:
            self.topics = steady
        rising = self._narrowest(now - self.steadiness / 2, parents)
        self.rising = () if _ancestors(self.topics, parents) >= set(rising) else rising
        return self.topics

    def _narrowest(self, since: float, parents: Mapping[str, str]) -> Topics:
        lasting = {topic for topic, start in self._since.items() if start <= since + 1e-9}
        return tuple(sorted(lasting - _ancestors(lasting, parents)))


def _ancestors(topics: Iterable[str], parents: Mapping[str, str]) -> set[str]:
    return {each for topic in topics for each in lineage(topic, parents)[1:]}

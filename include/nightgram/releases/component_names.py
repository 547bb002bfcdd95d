"""A component's kind, which starts its name in recipes and file names."""

from enum import Enum
from typing import Self


class Kind(Enum):
    """What a component is made from. The value starts its name."""

    TOPIC = "topic"
    UNIGRAMS = "unigrams"
    STANDING = "standing"
    ROSTER = "roster"
    SPEECH = "speech"
    EVENT = "event"
    PACKAGE = ""
    """A time package, whose name has no prefix."""

    def name_for(self, subject: str = "") -> str:
        """The name of this kind's component for a topic, a roster, an event or the like."""
        return "-".join(filter(None, (self.value, subject)))

    @classmethod
    def of(cls, name: str) -> Self:
        prefix = name.partition("-")[0]
        return next((kind for kind in cls if kind.value == prefix), cls(""))

    @property
    def is_operators(self) -> bool:
        """Whether the operator brings it in a file, as against its being trained on the corpus."""
        return self in (Kind.STANDING, Kind.ROSTER)

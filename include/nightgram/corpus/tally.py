"""Counts the documents that a step kept, and those that it dropped, by drop reason."""

from collections import Counter

from pydantic import BaseModel

KEPT = "kept"


class Tally(BaseModel):
    fates: dict[str, Counter[str]] = {}
    """Each source's number of documents that were `kept`, and the number dropped for each drop reason."""

    def count(self, source: str, fate: str, documents: int = 1) -> None:
        self.fates.setdefault(source, Counter())[fate] += documents

    def update(self, other: "Tally") -> None:
        for source, fates in other.fates.items():
            self.fates.setdefault(source, Counter()).update(fates)

    @property
    def kept(self) -> int:
        return sum(fates[KEPT] for fates in self.fates.values())

    @property
    def dropped(self) -> Counter[str]:
        """The number of dropped documents for each drop reason, over all sources."""
        reasons = sum(self.fates.values(), Counter[str]())
        del reasons[KEPT]
        return reasons

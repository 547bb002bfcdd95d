"""What an image is mixed from."""

from collections import defaultdict
from collections.abc import Sequence

from pydantic import BaseModel, ConfigDict, Field, PositiveFloat

from nightgram.names import Name

GENERAL = "general"


class Recipe(BaseModel):
    model_config = ConfigDict(frozen=True, allow_inf_nan=False)

    weights: dict[Name, PositiveFloat] = Field(min_length=1)
    """Each component's share. They sum to one."""

    @property
    def components(self) -> list[str]:
        """All that mixing needs."""
        return sorted(self.weights)


class Topic(BaseModel):
    keywords: list[str] = []
    documents: int = 0
    words: int = 0
    parent: Name | None = None
    fallback: bool = False
    """Its own recipe did not beat the general one on unseen text, so it has the general one."""


def combine(recipes: Sequence[Recipe]) -> Recipe:
    """The recipe for several topics at once, which share it equally (Lehečka 2019, eq. 5.7)."""
    if len(recipes) == 1:
        return recipes[0]
    shares: dict[str, list[float]] = defaultdict(list)
    for recipe in recipes:
        for name, weight in recipe.weights.items():
            shares[name].append(weight)
    return Recipe(weights={name: sum(sorted(shares[name])) / len(recipes) for name in sorted(shares)})

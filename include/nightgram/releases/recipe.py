"""What an image is mixed from."""

from collections.abc import Sequence

from pydantic import BaseModel, ConfigDict, Field, PositiveFloat

from nightgram.core.names import Name
from nightgram.releases.component_names import Kind

GENERAL = "general"
UNIGRAMS = Kind.UNIGRAMS.name_for()  # the component that marginals are measured against


class Marginal(BaseModel):
    """Scales each word by how much commoner it is in a unigram component than in the whole corpus."""

    model_config = ConfigDict(frozen=True, allow_inf_nan=False)

    exponent: float = Field(ge=0, le=1)
    tokens: PositiveFloat
    """The size of the component's text. The smaller it is, the less its ratios are trusted."""


class Recipe(BaseModel):
    model_config = ConfigDict(frozen=True, allow_inf_nan=False)

    weights: dict[Name, PositiveFloat] = Field(min_length=1)
    """Each component's share. They sum to one."""
    history: dict[Name, list[float]] = {}
    """How these components' shares shift among them from context to context: see `lm.history`."""
    marginals: dict[Name, Marginal] = {}

    @property
    def components(self) -> list[str]:
        """The names of all the components that mixing this recipe needs."""
        return sorted({*self.weights, *self.marginals, *([UNIGRAMS] if self.marginals else [])})


class Topic(BaseModel):
    keywords: list[str] = []
    documents: int = 0
    words: int = 0
    parent: Name | None = None
    gain: float | None = None
    """The fraction by which the topic's recipe lowered the general recipe's perplexity, if it had tuning text."""
    fallback: bool = False
    """Whether the topic uses the general recipe, because its own did not beat that."""


def combine(recipes: Sequence[Recipe]) -> Recipe:
    """The recipe for several topics at once, which share it equally (Lehečka 2019, eq. 5.7)."""
    if len(recipes) == 1:
        return recipes[0]

    def mean(values: Sequence[float], count: int) -> float:
        return sum(sorted(values)) / count  # sorted, so that the topics' order cannot change a bit

    weights, history, marginals = {}, {}, {}
    for name in sorted({name for recipe in recipes for name in recipe.components}):
        if shares := [recipe.weights[name] for recipe in recipes if name in recipe.weights]:
            weights[name] = mean(shares, len(recipes))
        if rows := [recipe.history[name] for recipe in recipes if name in recipe.history]:
            history[name] = [mean(column, len(rows)) for column in zip(*rows, strict=True)]
        if scales := [recipe.marginals[name] for recipe in recipes if name in recipe.marginals]:
            exponent = mean([scale.exponent for scale in scales], len(recipes))
            marginals[name] = Marginal(exponent=exponent, tokens=scales[0].tokens)
    return Recipe(weights=weights, history=history, marginals=marginals)

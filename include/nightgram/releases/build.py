"""Builds an image from a recipe. The pipeline and hosts both run this, and get the same bytes."""

from bisect import bisect_right
from collections.abc import Iterable, Mapping, Sequence
from pathlib import Path

from nightgram import lm
from nightgram.errors import InputError
from nightgram.lm import counts
from nightgram.lm.counts.cutting import cut_to
from nightgram.lm.files import binary_size, binary_size_of
from nightgram.lm.history import mix_by_history
from nightgram.lm.marginals import log_ratios, scale_words
from nightgram.lm.model import SPECIALS, sorted_vocabulary
from nightgram.lm.pruning import prune_to_count
from nightgram.releases.manifest import ARPA, BINARY, WORDS
from nightgram.releases.recipe import UNIGRAMS, Recipe

LESSER_SHARE = 0.15
SPARE = 0.03  # the share of a binary's size that is kept spare, for a costlier spread over the orders


def load_component(paths: Sequence[Path], text: lm.Text | None = None) -> lm.Model:
    """Loads a component's model, or estimates it from the parts of its counts, the sealed part first.

    With `text`, a model that is estimated holds only the contexts that occur in that text.
    """
    if not counts.is_counts(paths[0]):
        return lm.load(paths[0])
    return counts.estimate_model([counts.read_counts(path) for path in paths], text)


def words_of(paths: Iterable[Path]) -> list[str]:
    """The words of any mixture of the models and counts in these files."""
    lists = (counts.read_words(path) if counts.is_counts(path) else lm.load(path).words for path in paths)
    return sorted_vocabulary(word for words in lists for word in words)


def mix_models(recipe: Recipe, components: Mapping[str, lm.Model]) -> lm.Model:
    """Interpolates the recipe's components, and then scales the words by its marginals."""
    names = sorted(recipe.weights)
    models, weights = [components[name] for name in names], [recipe.weights[name] for name in names]
    if len(models) == 1:
        model = models[0]
    elif recipe.history:
        model = mix_by_history(models, weights, [recipe.history.get(name) for name in names])
    else:
        model = lm.mix(models, weights)
    if not recipe.marginals:
        return model
    corpus = components[UNIGRAMS]
    scales = [
        log_ratios(components[name], marginal.tokens, corpus) * marginal.exponent
        for name, marginal in sorted(recipe.marginals.items())
    ]
    return scale_words(model, corpus, sum(scales[1:], scales[0]))


def small_image(recipe: Recipe, components: Mapping[str, Sequence[Path]], ngrams: int) -> lm.Model:
    """Mixes a recipe from the components in these files, into about so many n-grams besides the words.

    Counts are cut before they are estimated, which costs less perplexity than pruning the mixture would. The
    largest part of any component keeps that many n-grams, and each other part a share of them.
    """
    counted = [path for paths in components.values() for path in paths if counts.is_counts(path)]
    largest = max(counted, key=lambda path: path.stat().st_size, default=None)

    def cut(path: Path) -> counts.NgramCounts:
        part = counts.read_counts(path)
        return cut_to(part, len(part.words) + int(ngrams * (1 if path == largest else LESSER_SHARE)))

    models = {
        name: counts.estimate_model([*map(cut, paths)]) if paths[0] in counted else lm.load(paths[0])
        for name, paths in components.items()
    }
    model = mix_models(recipe, models)
    return prune_to_count(model, ngrams) if sum(model.counts[1:]) > 2 * ngrams else model


def fitted(model: lm.Model, size: int | None) -> lm.Model:
    """The model itself if one of KenLM's binaries holds it in `size` bytes, or else pruned until one does."""
    if size is None or min(binary_size_of(model), binary_size_of(model, compact=True)) <= size:
        return model
    words_alone = [len(model.words), *[0] * (model.order - 1)]
    if (least := binary_size(words_alone, model.spellings.starts[-1], compact=True)) > size:
        raise InputError(
            f"images.size is {size:,} bytes, but an image's {len(model.words):,} words alone take {least:,}. "
            "Raise images.size, or make the vocabulary smaller."
        )
    return lm.prune(model, size=size, suffix=".binary", compact=True)


def write_image(model: lm.Model, folder: Path, arpa: bool, size: int | None) -> lm.Model:
    """Writes an image's files, with a binary of at most `size` bytes, and returns the model that they hold.

    The binary is KenLM's exact probing table if that fits, and otherwise its compact trie. The model is pruned
    only if the trie does not fit either.
    """
    model = fitted(model, size)
    folder.mkdir(parents=True, exist_ok=True)
    lm.save(model, folder / BINARY, compact=size is not None and binary_size_of(model) > size)
    if arpa:
        lm.save(model, folder / ARPA)
    write_words(model.words, folder)
    return model


def write_words(words: Sequence[str], folder: Path) -> None:
    """Writes an image's word list. `words` are a model's, with the special words first."""
    (folder / WORDS).write_bytes("\n".join([*words[len(SPECIALS) :], ""]).encode())


def ngram_capacity(size: int, order: int, words: int, word_bytes: int) -> int:
    """How many n-grams, apart from its unigrams, a compact binary of `size` bytes is sure to hold.

    `word_bytes` is the length of the word list in UTF-8. It allows for the costliest spread over the orders,
    so a real model may hold about a fifth more.
    """

    def largest_size(ngrams: int) -> int:
        spreads = [
            [words, *[(ngrams - top) // max(order - 2, 1)] * (order - 2), top]
            for top in (ngrams * tenths // 10 for tenths in range(11))
        ]
        return max(binary_size(spread, word_bytes, compact=True) for spread in spreads)

    return max(bisect_right(range(size), size * (1 - SPARE), key=largest_size) - 1, 0)

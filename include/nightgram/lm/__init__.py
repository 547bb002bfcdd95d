"""The n-gram engine. The names listed here are its public interface."""

from nightgram.lm.files import load, save
from nightgram.lm.mixing import mix
from nightgram.lm.model import Level, Model
from nightgram.lm.pruning import prune
from nightgram.lm.scoring import Perplexity, perplexity, score
from nightgram.lm.text import Text
from nightgram.lm.training import train
from nightgram.lm.tuning import em, token_probabilities, tune

__all__ = [
    "Level",
    "Model",
    "Perplexity",
    "Text",
    "em",
    "load",
    "mix",
    "perplexity",
    "prune",
    "save",
    "score",
    "token_probabilities",
    "train",
    "tune",
]

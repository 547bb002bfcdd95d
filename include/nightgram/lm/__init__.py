"""The n-gram engine. The names listed here are its public interface."""

from nightgram.lm.adapting import fill_up, match_marginals, merge_counts
from nightgram.lm.budget import train_files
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
    "fill_up",
    "load",
    "match_marginals",
    "merge_counts",
    "mix",
    "perplexity",
    "prune",
    "save",
    "score",
    "token_probabilities",
    "train",
    "train_files",
    "tune",
]

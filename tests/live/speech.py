import random

from nightgram.live import Hypothesis, Word

# Each topic's own words, and its spelling of the sounds that they share.
SLOTS = {
    "baking": ("oven butter sugar pastry kitchen recipe biscuit mixture", "flour"),
    "gardens": ("garden roses compost meadow blossom seedling hedge orchard", "flower"),
    "sailing": ("harbour anchor captain ocean compass island voyage rigging", "sail"),
}
SHAPES = ["the {} and the {} have a {} today", "we saw a {} with the {} and a {} there"]


def sentence(topic, rng):
    own, shared = SLOTS[topic]
    return rng.choice(SHAPES).format(*rng.sample(own.split(), 2), shared)


def script(*topics, each=4):
    rng = random.Random(7)
    return [sentence(topic, rng) for topic in topics for _ in range(each)]


def timed(text, start=0.0, step=0.5):
    return [Word(word, start + at * step, start + (at + 1) * step) for at, word in enumerate(text.split())]


def follow(loop, sentences, start=0.0):
    """Gives the loop each sentence as growing hypotheses. Returns the images' names in order, and the time."""
    names = []
    for text in sentences:
        words = timed(text, start)
        for count in range(1, len(words) + 1):
            start = words[count - 1].end
            name = loop.hear(Hypothesis(words[:count], count == len(words)), start).name
            names += [name] if names[-1:] != [name] else []
    return names, start

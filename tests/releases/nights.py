"""Releases of format 2, made as a night makes them: counts in two parts, and images that are only listed."""

import datetime
import tempfile
from pathlib import Path

from nightgram import lm
from nightgram.lm import counts
from nightgram.lm.model import sorted_vocabulary
from nightgram.releases import blobs
from nightgram.releases.build import load_component, mix_models, write_image
from nightgram.releases.manifest import Manifest, component_path, counts_path
from nightgram.releases.recipe import Marginal, Recipe, Topic

SUBJECTS = {
    "sport": "team match coach season fans league",
    "football": "goal penalty striker keeper cup pitch",
    "cup": "final trophy draw replay round tie",
    "politics": "vote bill minister party senate law",
}
PARENTS = {"sport": None, "football": "sport", "cup": "football", "politics": None}
USUAL = "the a of and to in said was has will after before new last first big"
HISTORY = [0.1, 0.3, -0.5, 0.4, 0.2, -0.3, 0.6]


def sentences(topic, night, count):
    """One with a word of that night alone, and others drawn by arithmetic that no version of Python changes."""
    words, state = f"{USUAL} {SUBJECTS[topic]}".split(), night + len(topic)
    yield f"the {topic}{night} said"
    for _ in range(count):
        picks = [state := (state * 1103515245 + 12345) % 2**31 for _ in range(8)]
        yield " ".join(words[min(pick // 256 % len(words), pick // 65536 % len(words)) - 8] for pick in picks)


def texts(topics, night):
    """Those of the sealed and the recent part. The sealed part is the same on every night."""
    spans = {"sealed": (0, 400), "recent": (night, 5)}
    return {
        part: [line for each in topics for line in sentences(each, *span)] for part, span in spans.items()
    }


def recipe_of(topic):
    weights = {"all": 0.5, "standing-terms": 0.1, f"topic-{topic}": 0.4}
    marginals = {f"unigrams-{topic}": Marginal(exponent=0.5, tokens=3000)}
    return Recipe(weights=weights, history={"all": [0] * 7, f"topic-{topic}": HISTORY}, marginals=marginals)


def components(topics, night, folder):
    """The files of each component, by their paths in the release."""
    found = {"standing-terms": {component_path("standing-terms"): folder / "terms.ngm"}}
    lm.save(lm.train(lm.Text.from_lines(["the zorblax comet", "a comet"]), 3), folder / "terms.ngm")
    plan = {"all": (SUBJECTS, 3), "unigrams": (SUBJECTS, 1)}
    plan |= {
        f"{kind}-{each}": ([each], order)
        for each in topics
        for kind, order in (("topic", 3), ("unigrams", 1))
    }
    for name, (own, order) in plan.items():
        found[name] = {}
        for part, lines in texts(own, night).items():
            path = found[name][counts_path(name, part)] = folder / f"{name}-{part}.ngc"
            words = sorted_vocabulary(" ".join(lines).split())
            counts.write_counts(counts.count_text(lm.Text.from_lines(lines), order, vocabulary=words), path)
    return found


def publish_night(
    store, night, topics=tuple(SUBJECTS), prepared=("sport",), size=10**6, whole=False, extra=()
):
    """Returns the release, and the bytes of each prepared image's files by their paths on a host."""
    recipes = {"general": Recipe(weights={"all": 0.9, "standing-terms": 0.1})}
    recipes |= {topic: recipe_of(topic) for topic in topics}
    draft = Manifest(
        date=datetime.date(2019, 1, 1) + datetime.timedelta(days=night),
        language="en",
        fingerprint=f"night {night}",
        image_size=size,
        recipes=recipes,
        topics={topic: Topic(parent=PARENTS[topic]) for topic in topics},
    )
    with tempfile.TemporaryDirectory() as scratch:
        folder = Path(scratch)
        parts = components(topics, night, folder)
        files = {path: source for own in parts.values() for path, source in own.items()}
        for image in ("general", *prepared):
            models = {name: load_component([*parts[name].values()]) for name in recipes[image].components}
            write_image(
                mix_models(recipes[image], models), folder / "images" / image, image == "general", size
            )
        images = {path.relative_to(folder).as_posix(): path for path in folder.glob("images/*/*")}
        for index, (path, data) in enumerate(dict(extra).items()):
            files[path] = folder / str(index)
            files[path].write_bytes(data)
        mixed = {} if whole else {name: blobs.describe(path) for name, path in images.items()}
        release = store.publish(draft, files | images if whole else files, mixed=mixed)
        return release, {name.removeprefix("images/"): path.read_bytes() for name, path in images.items()}


def served(host):
    """The bytes of each image's files under a host's `current`."""
    current = host / "current"
    return {
        path.relative_to(current).as_posix(): path.read_bytes()
        for path in current.glob("*/*")
        if path.is_file()
    }

"""Turns topics into an image that is ready to load (Lehečka 2019, 5.6)."""

import hashlib
import logging
import time
from collections.abc import Callable
from concurrent.futures import Future
from dataclasses import dataclass, field, replace
from functools import partial
from pathlib import Path

from nightgram.errors import InputError, NightgramError
from nightgram.exports.sphinx import DICTIONARY, english_lexicon
from nightgram.live.builder import Files, Target, Workshop
from nightgram.live.cache import Cache, Held
from nightgram.live.detector import Topics
from nightgram.live.release import Release
from nightgram.live.settings import LiveSettings
from nightgram.releases import host_folder
from nightgram.releases.manifest import ARPA
from nightgram.releases.recipe import GENERAL, Recipe
from nightgram.stories.following import Follower
from nightgram.stories.mixing import Story

RETRY_SECONDS = 60
log = logging.getLogger(__name__)


@dataclass(frozen=True)
class Image:
    """An image that is ready to load.

    Its folder stays on disk while this object lives, unless the host removes the release.
    """

    topics: Topics
    """The topics that the image is adapted to; empty for the general image."""
    folder: Path
    release: int
    _held: Held | None = field(default=None, compare=False, repr=False)
    story: int = 0
    """The number of the story that the image is adapted to, from 1; or 0. `topics` are then only its label."""

    @property
    def is_adapted(self) -> bool:
        return bool(self.topics or self.story)

    def continues(self, other: "Image") -> bool:
        """Whether both are images of one story, so that changing between them calls for no decoding again."""
        return bool(self.story) and self.story == other.story

    @property
    def name(self) -> str:
        return _name(self.topics)


def _name(topics: Topics) -> str:
    return "+".join(topics) or GENERAL


class Mixer:
    """Provides the images of one release.

    The constructor prepares the general image, and in prepared mode all the others.
    """

    def __init__(self, release: Release, target: Target, settings: LiveSettings, workshop: Workshop) -> None:
        self.release, self._mode, self._workshop = release, settings.mode, workshop
        self._target = self._building = target
        if target.format == "pocketsphinx" and not target.lexicon:
            exported = target.within(release.folder / GENERAL)
            lexicon = exported / DICTIONARY if exported else english_lexicon()
            self._building = replace(target, lexicon=lexicon, guess=target.guess and not exported)
        self._cache = Cache(settings.cache)
        self._mixing: dict[Topics, Future[Image]] = {}
        self._failed: dict[Topics, float] = {}
        self._warm = False
        self.general = self._pulled(()) or self._build(())
        self._prepared: dict[Topics, Image] = {}
        for name in host_folder.images_in(release.folder):
            topics = tuple(sorted(name.split("+")))
            if topics != release.adapted(topics):
                continue
            if image := self._pulled(topics, name):
                self._prepared[topics] = image
            elif self._mode == "prepared" and release.components(topics):
                self._prepared[topics] = self._build(topics)
        self.follower = self._open_stories() if self._mode != "prepared" else None
        """What decides on a story's images, if the release has articles and this host has pulled them."""
        if self._mode != "prepared" and not self.follower:
            self._warm_up()

    def _open_stories(self) -> Follower | None:
        try:
            if not (self.release.components(()) and (articles := self.release.articles())):
                return None
            self._workshop.call("cut_general", *self._general_parts())
            return Follower(articles)
        except (NightgramError, OSError) as error:
            log.warning("Only topics are followed until the next pull: %s", error)
            return None

    def _general_parts(self) -> tuple[Recipe, dict[str, Files] | None]:
        return self.release.recipe(()), self.release.components(())

    def mix_story(self, story: Story, number: int, cache_weight: float) -> Future[Image]:
        def build() -> Image:
            parts, manifest = (*self._general_parts(), story, cache_weight), self.release.manifest
            fill = partial(self._workshop.call, "mix_story", *parts, manifest.image_size, self._building)
            held = self._cache.for_once(fill)
            return Image((), held.folder, manifest.number, held, number)

        return self._workshop.submit(build)

    def _warm_up(self) -> None:
        """Has the builder load the general image's components, which every topic shares, once for a release."""
        if not self._warm and (components := self.release.components(())):
            self._workshop.call("warm_up", list(components.values()))
        self._warm = True

    def _mix(self, topics: Topics, components: dict[str, Files], folder: Path) -> None:
        self._warm_up()
        recipe, size = self.release.recipe(topics), self.release.manifest.image_size
        self._workshop.call("mix", recipe, components, size, self._building, folder)

    @property
    def reach(self) -> int:
        """The number of the release's topics whose own image is at hand or can be mixed."""
        topics = self.release.adapted(tuple(self.release.manifest.topics))
        return sum(self.nearest((topic,)) == (topic,) for topic in topics)

    def get(self, topics: Topics, upcoming: Topics = ()) -> Image | None:
        """Returns the topics' image, or None while it is being mixed.

        A topic without an image of its own gets its nearest ancestor's.
        """
        topics, upcoming = self.nearest(topics), self.nearest(upcoming)
        for other in self._mixing.keys() - {topics, upcoming}:
            self._mixing.pop(other).cancel()
        image = self._request(topics)
        if image and self._mode == "online":
            self._request(upcoming)
        return image

    def nearest(self, topics: Topics) -> Topics:
        """The topics themselves if their image is at hand or can be mixed, or else their nearest such ancestors."""
        release = self.release
        for _ in range(len(release.parents) + 1):
            own = release.adapted(topics)
            if not topics or own in self._prepared:
                return own
            if own and self._mode != "prepared" and (own in self._mixing or release.components(own)):
                return own
            if single := [topic for topic in own if (topic,) in self._prepared]:
                return (single[0],)
            topics = tuple(sorted({release.parents[topic] for topic in topics if topic in release.parents}))
        return ()

    def _request(self, topics: Topics) -> Image | None:
        if not topics or time.monotonic() < self._failed.get(topics, 0):
            return self.general
        if topics in self._prepared:
            return self._prepared[topics]
        if topics not in self._mixing:
            self._mixing[topics] = self._workshop.submit(partial(self._build, topics))
        if self._mode == "online" and not self._mixing[topics].done():
            return None
        try:
            return self._mixing[topics].result()
        except (NightgramError, OSError) as error:
            log.warning("%s could not be mixed, so the general image carries on: %s", _name(topics), error)
            del self._mixing[topics]
            now = time.monotonic()
            self._failed = {each: until for each, until in self._failed.items() if until > now}
            self._failed[topics] = now + RETRY_SECONDS
            return self.general

    def _pulled(self, topics: Topics, name: str = GENERAL) -> Image | None:
        folder = self._target.within(self.release.folder / name)
        return Image(topics, folder, self.release.manifest.number) if folder else None

    def _build(self, topics: Topics) -> Image:
        release, target = self.release, self._building
        build: Callable[[Path], None]
        if components := release.components(topics):
            source = release.manifest.image_key(release.recipe(topics))
            build = partial(self._mix, topics, components)
        elif not topics and (arpa := release.manifest.image_files(GENERAL).get(ARPA)):
            source, size = arpa.sha256, release.manifest.image_size
            build = partial(self._workshop.call, "convert", release.folder / GENERAL / ARPA, size, target)
        else:
            raise InputError(f"{release.folder} lacks the components. Pull with --components.")
        key = hashlib.sha256(f"{target.fingerprint} {source}".encode()).hexdigest()[:32]
        held = self._cache.find(key) or self._cache.add(key, build)
        return Image(topics, held.folder, release.manifest.number, held)

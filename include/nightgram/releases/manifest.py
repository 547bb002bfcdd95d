"""A release's manifest: the one file that says what the release is."""

import datetime
import json
from collections.abc import Sequence
from pathlib import PurePosixPath
from typing import Annotated, Any, Self

from pydantic import AfterValidator, BaseModel, ConfigDict, Field, ValidationError, model_validator

from nightgram.core.fingerprints import Fingerprint
from nightgram.core.names import Name
from nightgram.core.versions import check_version
from nightgram.errors import StorageError
from nightgram.releases import signing
from nightgram.releases.component_names import Kind
from nightgram.releases.recipe import GENERAL, Recipe, Topic

FORMAT = 1
LARGEST = 64 << 20  # bytes; 500 topics take under one megabyte
IDENTIFIER = "identifier.npz"
IMAGE_FILES = ("lm.binary", "vocab.txt")


class Expired(StorageError):
    """Clean-up has removed the release."""


def _check_path(path: str) -> str:
    parts = path.split("/")
    if len(parts) > 8 or not all(
        0 < len(part.encode(errors="replace")) <= 255
        and not part.startswith(".")
        and not any(character in "\\:" or character < " " for character in part)
        for part in parts
    ):
        raise ValueError("a path must stay inside the release")
    return path


class Blob(BaseModel):
    model_config = ConfigDict(frozen=True)

    size: int = Field(ge=0, lt=1 << 50)
    sha256: str = Field(pattern=r"^[0-9a-f]{64}$")

    @property
    def key(self) -> str:
        return f"blobs/{self.sha256}"


class File(Blob):
    """A file's own size and hash."""

    zstd: Blob | None = None
    """What the store holds instead, if the file is stored compressed."""

    @property
    def stored(self) -> Blob:
        return self.zstd or Blob(size=self.size, sha256=self.sha256)


class Manifest(BaseModel):
    format: int = FORMAT
    number: int = Field(default=0, ge=0)
    date: datetime.date
    language: str
    fingerprint: Fingerprint
    """Identifies the night's text and settings."""
    restores: int | None = None
    """The release that first published these models, if this one is a rollback."""
    held: bool = False
    """No night may replace it until an operator says so."""
    files: dict[Annotated[str, AfterValidator(_check_path)], File] = {}
    recipes: dict[Name, Recipe]
    topics: dict[Name, Topic] = {}
    figures: dict[str, Any] = {}

    @model_validator(mode="after")
    def _is_whole(self) -> Self:
        if GENERAL not in self.recipes:
            raise ValueError("it has no general recipe")
        if self.number:  # a draft has no files yet
            folders = {str(folder) for path in self.files for folder in PurePosixPath(path).parents}
            if clashes := folders.intersection(self.files):
                raise ValueError(f"{min(clashes)!r} is both a file and a folder")
            if strays := set(self.prepared) - set(self.recipes):
                raise ValueError(f"the image {min(strays)!r} has no recipe")
            needed = {f"images/{image}/{name}" for image in (GENERAL, *self.prepared) for name in IMAGE_FILES}
            needed |= {component_path(name) for recipe in self.recipes.values() for name in recipe.components}
            if missing := needed - set(self.files):
                raise ValueError(f"it lacks {min(missing)}")
        return self

    @property
    def prepared(self) -> list[str]:
        """The images that need no mixing."""
        return sorted({path.split("/")[1] for path in self.files if path.startswith("images/")})

    @property
    def parents(self) -> dict[str, str]:
        return {name: topic.parent for name, topic in self.topics.items() if topic.parent}

    def own_weight(self, topic: str) -> float:
        """The share that a topic's own text has in its image."""
        return self.recipes[topic].weights.get(Kind.TOPIC.name_for(topic), 0)

    @property
    def blobs(self) -> set[Blob]:
        return {file.stored for file in self.files.values()}

    def image_files(self, image: str) -> dict[str, File]:
        """By their paths within the image's folder."""
        folder = f"images/{image}/"
        return {
            path.removeprefix(folder): file for path, file in self.files.items() if path.startswith(folder)
        }

    def encode(self, key: signing.PrivateKey | None = None) -> bytes:
        content = json.loads(self.model_dump_json(exclude_none=True))
        if key:
            content["signature"] = signing.sign(content, key)
        return (json.dumps(content, ensure_ascii=False, indent=1) + "\n").encode()

    @classmethod
    def decode(cls, data: bytes, where: str, keys: Sequence[signing.PublicKey] = ()) -> "Manifest":
        """Given keys, it accepts only what one of them signed."""
        try:
            content = json.loads(data)
        except (ValueError, RecursionError) as error:
            raise StorageError(f"{where} is not a manifest: {error}.") from None
        if not isinstance(content, dict) or type(content.get("format")) is not int or content["format"] < 1:
            raise StorageError(f"{where} is not a manifest: it gives no format version.")
        check_version(
            where, content["format"], FORMAT, advice="Upgrade nightgram here, or pin an older release"
        )
        if content.get("expired"):
            raise Expired(f"{where}: clean-up has removed this release. `nightgram releases` lists the rest.")
        if keys:
            signing.check(content, keys, where)
        try:
            return cls.model_validate(content)
        except ValidationError as error:
            raise StorageError(f"{where} is not a valid manifest: {first_fault(error)}.") from None


def component_path(name: str) -> str:
    return f"components/{name}.ngm"


def tombstone(number: int) -> bytes:
    """Stands for a removed release, so that numbers have no gaps and none is used twice."""
    return json.dumps({"format": FORMAT, "number": number, "expired": True}).encode() + b"\n"


def first_fault(error: ValidationError) -> str:
    fault = error.errors()[0]
    place = ".".join(str(part) for part in fault["loc"] if part != "[key]")
    return (f"{place[:200]!r}: " if place else "") + fault["msg"].removeprefix("Value error, ")

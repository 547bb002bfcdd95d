"""Names of topics, components and images. They become file names on hosts, so the rule is strict."""

import unicodedata
from functools import lru_cache
from typing import Annotated

from pydantic import AfterValidator

LONGEST = 200  # bytes, which leaves room for a suffix on any file system


def _is_letter(character: str) -> bool:
    return unicodedata.category(character)[0] in "LMN"  # marks too: Devanagari's vowels are marks


def slug(label: str) -> str:
    """The name for a label: `UK News` gives `uk-news`. Empty if the label has no letter or digit."""
    folded = unicodedata.normalize("NFKC", label).lower()
    words = "".join(character if _is_letter(character) else " " for character in folded).split()
    return "-".join(words).encode()[: LONGEST // 3].decode(errors="ignore").rstrip("-")


@lru_cache(1 << 14)  # a manifest repeats each name in many recipes
def check_name(name: str) -> str:
    if not (
        0 < len(name.encode(errors="replace")) <= LONGEST
        and _is_letter(name[0])
        and all(_is_letter(character) or character in "-_+" for character in name)
    ):
        raise ValueError(
            f"a name has up to {LONGEST} letters, digits, '-', '_' and '+', a letter or digit first"
        )
    return name


Name = Annotated[str, AfterValidator(check_name)]

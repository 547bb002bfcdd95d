"""Short hashes that identify what something was made from."""

import hashlib
import re
from typing import Any, Self

from pydantic import BaseModel
from pydantic_core import core_schema


def hash_of(*inputs: object, salt: str = "") -> str:
    """Twenty hexadecimal digits that change with any input. Bytes count as they are, and the rest by `repr`."""
    digest = hashlib.sha256(salt.encode())
    for each in inputs:
        text = each.model_dump_json() if isinstance(each, BaseModel) else each
        data = text if isinstance(text, bytes | memoryview) else repr(text).encode()
        digest.update(hashlib.sha256(data).digest())
    return digest.hexdigest()[:20]


class Fingerprint(str):
    """The hash of a night's inputs, with the number of the last `forget` that erased text before that night.

    It is stored as `<hash>`, or as `<hash>+<number>` once text has been erased.
    """

    __slots__ = ()

    @classmethod
    def of(cls, digest: str, erasure: int) -> Self:
        return cls(f"{digest}+{erasure}" if erasure else digest)

    @property
    def erasure(self) -> int:
        stamp = re.search(r"\+([0-9]{1,18})$", self)
        return int(stamp[1]) if stamp else 0

    def holds_text_erased_from(self, other: "Fingerprint") -> bool:
        """Whether models with this fingerprint may hold text that was forgotten before `other` was made."""
        return self.erasure < other.erasure

    @classmethod
    def __get_pydantic_core_schema__(cls, *_: Any) -> core_schema.CoreSchema:
        return core_schema.no_info_after_validator_function(cls, core_schema.str_schema())

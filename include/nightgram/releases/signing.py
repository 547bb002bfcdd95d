"""Ed25519 signatures inside manifests, so that one write commits both."""

import base64
import json
import os
import re
from collections.abc import Sequence
from contextlib import suppress
from pathlib import Path
from typing import Any

from nacl.exceptions import BadSignatureError
from nacl.signing import SigningKey, VerifyKey

from nightgram.errors import InputError, StorageError

PrivateKey = SigningKey
PublicKey = VerifyKey
# Key files are PEM, as OpenSSL writes them: these bytes of DER, then the key's 32 (RFC 8410).
PREFIXES = {
    "PRIVATE": bytes.fromhex("302e020100300506032b657004220420"),
    "PUBLIC": bytes.fromhex("302a300506032b6570032100"),
}
CONTEXT = b"nightgram manifest\n"  # what the same key signs elsewhere cannot pass for a manifest


class Untrusted(StorageError):
    """No trusted key signed the manifest."""


def _signed_bytes(content: dict[str, Any]) -> bytes:
    rest = {name: value for name, value in content.items() if name != "signature"}
    return CONTEXT + json.dumps(rest, sort_keys=True, separators=(",", ":")).encode()


def sign(content: dict[str, Any], key: PrivateKey) -> str:
    return base64.b64encode(key.sign(_signed_bytes(content)).signature).decode()


def check(content: dict[str, Any], keys: Sequence[PublicKey], where: str) -> None:
    if "signature" not in content:
        raise Untrusted(f"{where} is not signed. The publisher must set `signing_key` under [store].")
    for key in keys:
        with suppress(BadSignatureError, ValueError, TypeError):
            key.verify(_signed_bytes(content), base64.b64decode(content["signature"]))
            return
    raise Untrusted(f"{where} has a signature that does not match: it was changed, or another key signed it.")


def generate(path: Path) -> Path:
    """Writes a private key that only its owner can read, and returns the path of its public key."""
    public = path.with_name(f"{path.name}.pub")
    for taken in filter(os.path.lexists, (path, public)):
        raise InputError(f"{taken} exists already. Give another name.")
    key = PrivateKey.generate()
    with open(path, "x", opener=lambda name, flags: os.open(name, flags, 0o600)) as file:
        file.write(_pem("PRIVATE", bytes(key)))
    public.write_text(_pem("PUBLIC", bytes(key.verify_key)))
    return public


def _pem(kind: str, key: bytes) -> str:
    body = base64.b64encode(PREFIXES[kind] + key).decode()
    return f"-----BEGIN {kind} KEY-----\n{body}\n-----END {kind} KEY-----\n"


def _read_pem(kind: str, path: Path, advice: str) -> bytes:
    try:
        with path.expanduser().open("rb") as file:
            text = bytes(byte for byte in file.read(1 << 16) if 0 < byte < 128).decode()  # also from UTF-16
    except OSError as error:
        raise InputError(f"{path}: cannot read the key: {error.strerror}.") from None
    if match := re.search(f"-----BEGIN {kind} KEY-----([^-]+)-----END", text):
        with suppress(ValueError):
            der = base64.b64decode(match[1])
            if der[:-32] == PREFIXES[kind]:
                return der[-32:]
    raise InputError(f"{path} is not a plain Ed25519 {kind.lower()} key. {advice}")


def private_key(path: Path) -> PrivateKey:
    return PrivateKey(_read_pem("PRIVATE", path, "`nightgram keygen` makes one."))


def public_key(path: Path) -> PublicKey:
    return PublicKey(_read_pem("PUBLIC", path, "Give the .pub file from `nightgram keygen`."))

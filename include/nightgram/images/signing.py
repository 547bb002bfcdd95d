"""Ed25519 signatures inside manifests, so that one write commits both."""

import base64
import json
import os
from collections.abc import Sequence
from contextlib import suppress
from pathlib import Path
from typing import Any

from cryptography.exceptions import InvalidSignature, UnsupportedAlgorithm
from cryptography.hazmat.primitives import serialization
from cryptography.hazmat.primitives.asymmetric import ed25519

from nightgram.errors import InputError, StorageError

PrivateKey = ed25519.Ed25519PrivateKey
PublicKey = ed25519.Ed25519PublicKey
CONTEXT = b"nightgram manifest\n"  # what the same key signs elsewhere cannot pass for a manifest


class Untrusted(StorageError):
    """No trusted key signed the manifest."""


def _signed_bytes(content: dict[str, Any]) -> bytes:
    rest = {name: value for name, value in content.items() if name != "signature"}
    return CONTEXT + json.dumps(rest, sort_keys=True, separators=(",", ":")).encode()


def sign(content: dict[str, Any], key: PrivateKey) -> str:
    return base64.b64encode(key.sign(_signed_bytes(content))).decode()


def check(content: dict[str, Any], keys: Sequence[PublicKey], where: str) -> None:
    if "signature" not in content:
        raise Untrusted(f"{where} is not signed. The publisher must set `signing_key` under [store].")
    for key in keys:
        with suppress(InvalidSignature, ValueError, TypeError):
            return key.verify(base64.b64decode(content["signature"]), _signed_bytes(content))
    raise Untrusted(f"{where} has a signature that does not match: it was changed, or another key signed it.")


def generate(path: Path) -> Path:
    """Writes a private key that only its owner can read, and returns the path of its public key."""
    public = path.with_name(f"{path.name}.pub")
    for taken in filter(os.path.lexists, (path, public)):
        raise InputError(f"{taken} exists already. Give another name.")
    key, pem = PrivateKey.generate(), serialization.Encoding.PEM
    with open(path, "xb", opener=lambda name, flags: os.open(name, flags, 0o600)) as file:
        file.write(key.private_bytes(pem, serialization.PrivateFormat.PKCS8, serialization.NoEncryption()))
    public.write_bytes(key.public_key().public_bytes(pem, serialization.PublicFormat.SubjectPublicKeyInfo))
    return public


def _read_pem(path: Path) -> bytes:
    """Its ASCII alone, which undoes a byte-order mark or UTF-16."""
    try:
        with path.expanduser().open("rb") as file:
            return bytes(byte for byte in file.read(1 << 16) if 0 < byte < 128)
    except OSError as error:
        raise InputError(f"{path}: cannot read the key: {error.strerror}.") from None


def private_key(path: Path) -> PrivateKey:
    with suppress(ValueError, TypeError, UnsupportedAlgorithm):
        if isinstance(key := serialization.load_pem_private_key(_read_pem(path), None), PrivateKey):
            return key
    raise InputError(f"{path} is not an unencrypted Ed25519 private key. `nightgram keygen` makes one.")


def public_key(path: Path) -> PublicKey:
    with suppress(ValueError, UnsupportedAlgorithm):
        if isinstance(key := serialization.load_pem_public_key(_read_pem(path)), PublicKey):
            return key
    raise InputError(f"{path} is not an Ed25519 public key. Give the .pub file from `nightgram keygen`.")

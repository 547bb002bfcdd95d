"""Storage in an S3 bucket."""

import hashlib
import os
import tempfile
import time
from collections.abc import Generator, Iterator
from contextlib import closing, contextmanager, suppress
from pathlib import Path, PurePosixPath

import boto3
import botocore.exceptions as boto
import urllib3.exceptions
from boto3.exceptions import Boto3Error
from boto3.s3.transfer import TransferConfig
from botocore.config import Config

from nightgram.errors import StorageError
from nightgram.storage.base import CHUNK, Denied, Entry, Interrupted, Missing, Storage
from nightgram.storage.cache import cached

ATTEMPTS = 5
PARTS = TransferConfig(multipart_threshold=64 << 20, multipart_chunksize=32 << 20, max_concurrency=4)


class Bucket(Storage):
    def __init__(self, location: str) -> None:
        self.location = location.rstrip("/")
        self.bucket, _, prefix = self.location.partition("://")[2].partition("/")
        if not self.bucket:
            raise StorageError(f"{location}: expected s3://bucket/prefix.")
        self.prefix = "".join(f"{part}/" for part in prefix.split("/") if part)
        config = Config(connect_timeout=10, max_pool_connections=32)
        if "AWS_MAX_ATTEMPTS" not in os.environ:
            config = config.merge(Config(retries={"mode": "standard", "total_max_attempts": ATTEMPTS}))
        try:
            self.client = boto3.Session().client("s3", config=config)
        except (boto.BotoCoreError, ValueError) as error:  # an unknown profile, or a malformed endpoint
            raise StorageError(f"{self.location}: {error}. Check the AWS variables.") from error

    def chunks(self, key: str, start: int = 0) -> Generator[bytes, None, None]:
        with self._explained(key):
            try:
                reply = self.client.get_object(
                    **self._at(key), **({"Range": f"bytes={start}-"} if start else {})
                )
            except boto.ClientError as error:
                if _code(error) == "InvalidRange":
                    return
                raise
        try:
            with closing(reply["Body"]) as body:
                yield from body.iter_chunks(CHUNK)
        except (boto.BotoCoreError, urllib3.exceptions.HTTPError) as error:
            raise Interrupted(f"{self.where(key)}: the transfer broke off ({error}).") from error

    def exists(self, key: str) -> bool:
        try:
            with self._explained(key):
                self.client.head_object(**self._at(key))
        except Missing:
            return False
        return True

    def entries(self, folder: str) -> list[Entry]:
        with self._explained(folder):
            pages = self.client.get_paginator("list_objects_v2").paginate(**self._below(folder))
            return sorted(
                Entry(item["Key"].removeprefix(self.prefix), item["Size"], item["LastModified"].timestamp())
                for page in pages
                for item in page.get("Contents", [])
                if not item["Key"].endswith("/")  # the empty folders that consoles make
            )

    def local(self, key: str) -> Path:
        def download(path: Path) -> None:
            with self._explained(key):
                self.client.download_file(self.bucket, self.prefix + key, str(path), Config=PARTS)

        with self._explained(key):
            head = self.client.head_object(**self._at(key))
        version = f"{self.client.meta.endpoint_url} {self.where(key)} {head['ETag']} {head['LastModified']}"
        suffixes = "".join(PurePosixPath(key).suffixes[-2:])  # readers tell a format by its suffix
        return cached(hashlib.sha256(version.encode()).hexdigest() + suffixes, download)

    @contextmanager
    def writing(self, key: str) -> Iterator[Path]:
        with tempfile.TemporaryDirectory(prefix="nightgram-") as folder:
            path = Path(folder, PurePosixPath(key).name)
            yield path
            self.upload(key, path)

    def upload(self, key: str, source: Path, link: bool = False) -> None:
        with self._explained(key):
            self.client.upload_file(str(source), self.bucket, self.prefix + key, Config=PARTS)

    def write(self, key: str, data: bytes) -> None:
        with self._explained(key):
            self.client.put_object(**self._at(key), Body=data)

    def create(self, key: str, data: bytes) -> bool:
        attempt = 0
        while True:
            try:
                with self._explained(key):
                    self.client.put_object(**self._at(key), Body=data, IfNoneMatch="*")
                return True
            except StorageError as error:
                # The write may have landed and its reply been lost: boto3's retry finds the key taken.
                with suppress(Missing):
                    return self.read(key) == data
                attempt += 1
                # S3 gives this code while another writer's request is under way, and that request may yet
                # fail.
                if _code(error.__cause__) != "ConditionalRequestConflict" or attempt == ATTEMPTS:
                    raise
                time.sleep(0.1 * 2**attempt)

    def delete(self, key: str) -> None:
        with suppress(Missing), self._explained(key):
            self.client.delete_object(**self._at(key))

    def sweep(self, folder: str, before: float) -> None:
        with suppress(Denied, Missing), self._explained(folder):  # the right to do this is optional
            for page in self.client.get_paginator("list_multipart_uploads").paginate(**self._below(folder)):
                for upload in page.get("Uploads", []):
                    if "Initiated" in upload and upload["Initiated"].timestamp() < before:
                        self.client.abort_multipart_upload(
                            Bucket=self.bucket, Key=upload["Key"], UploadId=upload["UploadId"]
                        )

    def _at(self, key: str) -> dict[str, str]:
        return {"Bucket": self.bucket, "Key": self.prefix + key}

    def _below(self, folder: str) -> dict[str, str]:
        folder = folder.strip("/")
        return {"Bucket": self.bucket, "Prefix": f"{self.prefix}{folder}/" if folder else self.prefix}

    @contextmanager
    def _explained(self, key: str) -> Iterator[None]:
        where = self.where(key)
        try:
            yield
        except boto.NoCredentialsError as error:
            raise StorageError(
                f"{where}: no credentials. Set AWS_ACCESS_KEY_ID and AWS_SECRET_ACCESS_KEY, or AWS_PROFILE."
            ) from error
        except (boto.ClientError, boto.BotoCoreError, Boto3Error) as error:
            code = _code(error) or _code(error.__context__)
            if code in ("404", "NoSuchKey", "NoSuchUpload"):
                raise Missing(f"{where} does not exist.") from error
            if code == "NoSuchBucket":
                raise StorageError(f"{where}: there is no bucket {self.bucket}. Create it first.") from error
            if code in ("403", "AccessDenied"):
                raise Denied(f"{where}: access denied. Check the credentials and their rights.") from error
            raise StorageError(f"{where}: {str(error).rstrip('.')}.") from error


def _code(error: BaseException | None) -> str:
    return error.response.get("Error", {}).get("Code", "") if isinstance(error, boto.ClientError) else ""

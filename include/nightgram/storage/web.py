"""A store behind any web server, to read only."""

import base64
import http.client
import ssl
import time
import urllib.error
import urllib.request
from collections.abc import Generator
from typing import Any, NoReturn
from urllib.parse import quote, unquote, urlsplit

from nightgram.errors import StorageError
from nightgram.storage.base import CHUNK, Denied, Interrupted, Missing, Storage

ATTEMPTS = 4
FIRST_WAIT = 0.25  # seconds, doubled after each attempt
TIMEOUT = 30


class _NoDowngrade(urllib.request.HTTPRedirectHandler):
    def redirect_request(self, request: urllib.request.Request, *reply: Any) -> urllib.request.Request | None:
        target = urlsplit(reply[-1])
        if target.scheme not in ("https", request.type):
            raise StorageError(
                f"The store redirects to {target.scheme}://{target.hostname}, which is not HTTPS."
            )
        return super().redirect_request(request, *reply)


class Web(Storage):
    """Read-only storage on a web server.

    A password or a query in the address is sent to the server, but kept out of messages.
    """

    def __init__(self, location: str) -> None:
        try:
            address = urlsplit(location)
            if not address.hostname or address.port == 0:
                raise ValueError("it names no server")
        except ValueError as error:
            raise StorageError(f"The store's address is malformed: {error}.") from None
        path = quote(address.path.rstrip("/"), safe="/%:@+,;=")
        self.location = f"{address.scheme}://{address.netloc.rpartition('@')[2]}{path}"
        self._query = f"?{quote(address.query, safe='%&=+/:,;')}" if address.query else ""
        self._login = address.username and unquote(f"{address.username}:{address.password or ''}")
        self._opener = urllib.request.build_opener(_NoDowngrade)

    def chunks(self, key: str, start: int = 0) -> Generator[bytes, None, None]:
        with self._get(key, start) as reply:
            if reply.status == http.HTTPStatus.REQUESTED_RANGE_NOT_SATISFIABLE:
                return
            # The server may ignore the range.
            skip = 0 if reply.status == http.HTTPStatus.PARTIAL_CONTENT else start
            try:
                while chunk := reply.read(CHUNK):
                    yield chunk[skip:]
                    skip = max(0, skip - len(chunk))
                if reply.length:
                    raise ConnectionError(f"{reply.length:,} bytes short")
            except (OSError, http.client.HTTPException) as error:
                raise Interrupted(f"{self.where(key)}: the transfer broke off ({error}).") from error

    def exists(self, key: str) -> bool:
        try:
            self._get(key).close()
        except Missing:
            return False
        return True

    def _read_only(self, *_: Any, **__: Any) -> NoReturn:
        raise Denied(
            f"{self.location}: a web address serves only to pull from. Give the folder or the bucket."
        )

    entries = local = writing = create = delete = sweep = _read_only

    def _get(self, key: str, start: int = 0) -> Any:
        request = urllib.request.Request(self.where(key) + self._query, headers={"User-Agent": "nightgram"})
        if not key.startswith("blobs/"):
            request.add_header("Cache-Control", "no-cache")
        if start:
            request.add_header("Range", f"bytes={start}-")
        if self._login:
            request.add_unredirected_header(
                "Authorization", f"Basic {base64.b64encode(self._login.encode()).decode()}"
            )
        for attempt in range(ATTEMPTS):
            time.sleep(FIRST_WAIT * 2 ** (attempt - 1) if attempt else 0)
            try:
                return self._opener.open(request, timeout=TIMEOUT)
            except urllib.error.HTTPError as error:
                if error.code == http.HTTPStatus.REQUESTED_RANGE_NOT_SATISFIABLE:
                    return error
                error.close()
                cause = f"the server answers {error.code} {error.reason}"
                if error.code in (404, 410):
                    raise Missing(f"{self.where(key)} does not exist.") from None
                if error.code == 403:
                    raise Denied(f"{self.where(key)}: {cause}.") from None
                if error.code < 500 and error.code not in (408, 429):
                    break
            except (OSError, http.client.HTTPException, ValueError) as error:
                reason = getattr(error, "reason", error)
                cause = str(reason)
                if isinstance(reason, ssl.SSLCertVerificationError):
                    cause = (
                        f"{reason.verify_message}. SSL_CERT_FILE can name your own authority's certificate"
                    )
                    break
        raise StorageError(f"{self.where(key)}: {cause}.")

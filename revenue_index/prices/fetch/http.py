"""Asking a server politely: time-outs, bounded retries, `Retry-After`, and a pause between requests."""

import logging
import re
import threading
import time
from collections.abc import Mapping
from contextlib import suppress
from urllib.parse import urlsplit

import requests
from urllib3.exceptions import InvalidHeader, MaxRetryError
from urllib3.util import Retry

from revenue_index.config import FetchSettings
from revenue_index.prices.sources.source import OutageError, SetupError, SourceError, StatusError
from revenue_index.versions import PACKAGE_VERSION

_MAX_REPLY_MB = 100
# A longer wait is a ban or an outage: better to give up until the next run.
_MAX_WAIT_S = 120
# A whole reply may take this many time-outs, so that a trickle cannot hold up the night.
_TIMEOUTS_PER_REPLY = 10
# After this many failures in a row, which is three zones' worth, the zones that follow do not wait for the server.
_MOST_FAILURES = 15
_FAILURES_PER_OUTAGE = 5
_RETRIED = (408, 429, 500, 502, 503, 504)


def _hide_token(record: logging.LogRecord) -> bool:
    record.msg, record.args = re.sub(r"(securityToken=)[^&\s]+", r"\1***", record.getMessage()), ()
    return True


# urllib3 logs whole addresses, which a caller's own logging would otherwise write down.
for _logger in ("urllib3.connectionpool", "urllib3.connection"):
    logging.getLogger(_logger).addFilter(_hide_token)


class Client:
    """One server's connection and pace, for all markets and zones.

    The retries are a loop here, and not in urllib3's adapter, because that one ignores the source's pace and
    does not retry a reply that breaks off.
    """

    def __init__(self, base_url: str, pause_s: float, settings: FetchSettings) -> None:
        self._base_url, self.settings = base_url, settings
        self._host = urlsplit(base_url).netloc
        self._pause_s = pause_s * settings.pause_factor
        self._not_before = 0.0
        self._failures, self._last_failure = 0, ""
        self._replies: dict[str, tuple[bytes | SourceError, str]] = {}
        self.last_answer = "no answer"  # such as "HTTP 200"
        self._session = requests.Session()
        self._session.headers["User-Agent"] = f"revenue-index/{PACKAGE_VERSION}"

    def close(self) -> None:
        self._session.close()

    def get_once(self, path: str, query: Mapping[str, str] | None = None) -> bytes:
        """Return the body as `get` does, but ask only once for a reply that serves several zones or markets."""
        key = f"{path} {query}"
        if key not in self._replies:
            try:
                self._replies[key] = self.get(path, query), self.last_answer
            except SourceError as error:
                self._replies[key] = error, self.last_answer
        reply, self.last_answer = self._replies[key]
        if isinstance(reply, SourceError):
            raise reply
        return reply

    def get(self, path: str, query: Mapping[str, str] | None = None) -> bytes:
        """Return the body of a successful reply. A failure that only the user can end is not retried."""
        if self._failures >= _MOST_FAILURES:
            raise OutageError(f"it is not asked again in this run, as {self._last_failure}")
        failure: SourceError
        for attempt in range(self.settings.retries + 1):
            time.sleep(max(0.0, self._not_before - time.monotonic()))
            wait_s = max(self._pause_s, 2.0**attempt * self.settings.pause_factor)
            try:
                status, retry_after, body = self._ask(path, query)
            except OSError as error:
                failure = connection_failure(error, self._host)
                if isinstance(failure, SetupError):
                    raise failure from None
            else:
                if status not in _RETRIED:
                    self._not_before, self._failures = time.monotonic() + self._pause_s, 0
                    return self._accepted(status, body)
                failure = StatusError(self._host, status, body)
                with suppress(InvalidHeader, OverflowError):
                    wait_s = max(wait_s, asked_s := Retry().parse_retry_after(retry_after))
                    if asked_s > _MAX_WAIT_S:
                        self._failures = _MOST_FAILURES
                        self._last_failure = f"{failure} and asks for a wait of {asked_s:.0f} s"
                        raise OutageError(self._last_failure)
                if status == 429:  # asking for other days would only make it worse
                    failure = OutageError(str(failure))
            self._not_before = time.monotonic() + wait_s
        self._failures += _FAILURES_PER_OUTAGE if isinstance(failure, OutageError) else 1
        self._last_failure = str(failure)
        raise failure

    def _accepted(self, status: int, body: bytes) -> bytes:
        """Return the body if the status means success, and otherwise raise the failure."""
        if status in (200, 204):
            return body
        # Without TLS there is no tunnel, and a proxy's refusal looks like the server's answer.
        if status == 407 or (status == 403 and self._base_url.startswith("http:") and self._has_proxy()):
            raise SetupError(f"the proxy for {self._host} refuses the request with HTTP {status}. {PROXY_REMEDY}")
        raise StatusError(self._host, status, body)

    def _has_proxy(self) -> bool:
        return bool(requests.utils.select_proxy(self._base_url, requests.utils.get_environ_proxies(self._base_url)))

    def _ask(self, path: str, query: Mapping[str, str] | None) -> tuple[int, str, bytes]:
        """Return the status, the header `Retry-After` and the body of one request."""
        timeout_s, self.last_answer = self.settings.timeout_s, "no answer"
        with self._session.get(self._base_url + path, params=query, timeout=timeout_s, stream=True) as reply:
            moved = f", after a redirect to {urlsplit(reply.url).hostname}" if reply.history else ""
            self.last_answer, late = f"HTTP {reply.status_code}{moved}", threading.Event()

            def cut_off() -> None:
                late.set()
                with suppress(OSError, ValueError, RuntimeError):
                    reply.raw.shutdown()

            timer = threading.Timer(_TIMEOUTS_PER_REPLY * timeout_s, cut_off)
            timer.daemon = True
            timer.start()
            body = bytearray()
            try:
                for piece in reply.iter_content(1 << 16):
                    body += piece
                    if len(body) > _MAX_REPLY_MB * 1e6:
                        raise OutageError(f"{self._host} sends more than the limit of {_MAX_REPLY_MB} MB")
            finally:
                timer.cancel()
            if late.is_set():
                raise requests.Timeout
            return reply.status_code, reply.headers.get("Retry-After", ""), bytes(body)


_CERTIFICATES = "set REQUESTS_CA_BUNDLE to a PEM file with the certificates that you trust"
PROXY_REMEDY = "Check its address, user and password in HTTPS_PROXY or HTTP_PROXY, or have it allow this server"


def connection_failure(error: OSError, host: str) -> SourceError:
    """Return the failure behind an error of `requests`, whose own text may hold a token or a proxy's password."""
    text = str(error)
    if "CA certificate bundle" in text:
        return SetupError(f"the file of trusted certificates cannot be read. Correct its path, or {_CERTIFICATES}")
    if isinstance(error, requests.exceptions.SSLError | requests.exceptions.ProxyError):
        if "certificate" in text.lower():
            return _untrusted(text, host)
        if "WRONG_VERSION_NUMBER" in text:
            return SetupError(f"{host} or its proxy does not speak HTTPS. Check both addresses")
    if isinstance(error, requests.exceptions.InvalidURL | requests.exceptions.InvalidSchema):
        return SetupError(f"the address of {host} or of its proxy is unusable. Check [fetch] and HTTPS_PROXY")
    if isinstance(error, requests.exceptions.ProxyError):
        status = re.search(r"Tunnel connection failed: (\d{3})", text)
        if status and status[1].startswith("5"):
            return OutageError(f"{host} cannot be reached by the proxy, which answers HTTP {status[1]}")
        cause = f"refuses the connection with HTTP {status[1]}" if status else "takes no connection"
        return SetupError(f"the proxy for {host} {cause}. {PROXY_REMEDY}")
    cause = "does not answer in time" if isinstance(error, requests.Timeout) else ""
    if error.args and isinstance(error.args[0], MaxRetryError):  # no connection was made
        return OutageError(f"{host} {cause or 'cannot be reached'}")
    return SourceError(f"{host} {cause or 'broke off its reply'}")


def _untrusted(text: str, host: str) -> SetupError:
    """Return the failure for a certificate, from the TLS library's own words, which are all that tells the cause."""
    if re.search("expired|not yet valid", text):
        cause = "is out of date. Check this computer's clock; if it is right, the server needs a new certificate"
    elif re.search("mismatch|doesn't match", text):
        cause = "is for another server. Check the address under [fetch], and whether the network wants a login"
    else:
        cause = f"is not trusted. If your network inspects HTTPS, {_CERTIFICATES}"
    return SetupError(f"the certificate of {host} {cause}")

"""Asking a server politely: time-outs, bounded retries, `Retry-After`, and a pause between requests."""

import logging
import re
import threading
import time
from contextlib import suppress
from dataclasses import dataclass
from http import HTTPStatus
from urllib.parse import urlsplit

import requests
from urllib3.exceptions import InvalidHeader, MaxRetryError
from urllib3.util import Retry

from revenue_index.arrays import Days
from revenue_index.config import FetchSettings
from revenue_index.notices import Notice
from revenue_index.prices.sources.source import OutageError, Query, SetupError, SourceError, StatusError
from revenue_index.versions import PACKAGE_VERSION

_MAX_REPLY_MB = 100
_CHUNK_BYTES = 65_536
# A longer wait is a ban or an outage: better to give up until the next run.
_MAX_WAIT_S = 120
# A whole reply may take this many time-outs, so that a trickle cannot hold up the night.
_TIMEOUTS_PER_REPLY = 10
# After this many failures in a row, which is three zones' worth, the zones that follow do not wait for the server.
_MOST_FAILURES = 15
_FAILURES_PER_OUTAGE = 5
_RETRIED_STATUSES = (408, 429, 500, 502, 503, 504)
_NO_ANSWER = "no answer"

_SET_CERTIFICATES = "set REQUESTS_CA_BUNDLE to a PEM file with the certificates that you trust"
_PROXY_REMEDY = "Check its address, user and password in HTTPS_PROXY or HTTP_PROXY, or have it allow this server."


def _hide_token(record: logging.LogRecord) -> bool:
    """Blank out the token in a log record, and let the record pass."""
    record.msg = re.sub(r"(securityToken=)[^&\s]+", r"\1***", record.getMessage())
    record.args = ()
    return True


# urllib3 logs whole addresses, which a caller's own logging would otherwise write down.
for _logger in ("urllib3.connectionpool", "urllib3.connection"):
    logging.getLogger(_logger).addFilter(_hide_token)


@dataclass(frozen=True)
class _Reply:
    """A server's answer to one request."""

    status: int
    retry_after_s: float  # the wait that it asks for, or 0
    body: bytes


class Client:
    """One server's connection and pace, for all markets and zones.

    The retries are a loop here, and not in urllib3's adapter, because that one ignores the source's pace and
    does not retry a reply that breaks off.
    """

    def __init__(self, base_url: str, pause_s: float, settings: FetchSettings) -> None:
        self.settings = settings
        self.last_answer = _NO_ANSWER  # such as "HTTP 200"
        self.announced_days: dict[str, Days] = {}

        self._base_url = base_url
        self._host = urlsplit(base_url).netloc
        self._session = requests.Session()
        self._session.headers["User-Agent"] = f"revenue-index/{PACKAGE_VERSION}"

        self._pause_s = pause_s * settings.pause_factor
        self._not_before = 0.0  # the monotonic clock's time for the next request
        self._failures_in_a_row = 0
        self._given_up_for: Notice | None = None  # the failure after which the server is left alone
        self._remembered: dict[str, tuple[bytes | SourceError, str]] = {}  # each outcome, with its `last_answer`

    def close(self) -> None:
        self._session.close()

    def get_once(self, path: str, query: Query | None = None) -> bytes:
        """Request a path as `get` does, but only once, for a reply that serves several zones or markets."""
        key = f"{path} {query}"
        if key not in self._remembered:
            try:
                outcome: bytes | SourceError = self.get(path, query)
            except SourceError as error:
                outcome = error
            self._remembered[key] = (outcome, self.last_answer)

        outcome, self.last_answer = self._remembered[key]
        if isinstance(outcome, SourceError):
            raise outcome
        return outcome

    def get(self, path: str, query: Query | None = None) -> bytes:
        """Request a path, and return the body of the successful reply. Only failures that may pass are retried."""
        if self._given_up_for:
            raise OutageError("it is not asked again in this run, as", causes=(self._given_up_for,))

        for attempt in range(self.settings.retries + 1):
            time.sleep(max(0.0, self._not_before - time.monotonic()))
            wait_s = max(self._pause_s, 2.0**attempt * self.settings.pause_factor)
            try:
                reply = self._request(path, query)
            except OSError as error:
                failure = connection_failure(error, self._host)
                if isinstance(failure, SetupError):
                    raise failure from None
            else:
                if reply.status not in _RETRIED_STATUSES:
                    self._pause(self._pause_s)
                    self._failures_in_a_row = 0
                    return self._body_if_successful(reply)
                self._give_up_on_long_wait(reply)
                failure = self._status_failure(reply)
                wait_s = max(wait_s, reply.retry_after_s)
            self._pause(wait_s)

        self._count_failure(failure)
        raise failure

    def _pause(self, wait_s: float) -> None:
        """Hold back the next request for so long."""
        self._not_before = time.monotonic() + wait_s

    def _count_failure(self, failure: SourceError) -> None:
        """Count a request whose retries are used up, and give the server up after too many in a row."""
        self._failures_in_a_row += _FAILURES_PER_OUTAGE if isinstance(failure, OutageError) else 1
        if self._failures_in_a_row >= _MOST_FAILURES:
            self._given_up_for = failure.notice

    def _give_up_on_long_wait(self, reply: _Reply) -> None:
        """Raise an outage, and leave the server alone, if it asks for a longer wait than a run should make."""
        if reply.retry_after_s > _MAX_WAIT_S:
            problem = f"{self._host} answers HTTP {reply.status} and asks for a wait of {reply.retry_after_s:.0f} s."
            outage = OutageError(problem)
            self._given_up_for = outage.notice
            raise outage

    def _status_failure(self, reply: _Reply) -> SourceError:
        """Make the error for a status that is worth a retry."""
        failure = StatusError(self._host, reply.status, reply.body)
        if reply.status == HTTPStatus.TOO_MANY_REQUESTS:  # asking for other days would only make it worse
            return OutageError.from_failure(failure)
        return failure

    def _body_if_successful(self, reply: _Reply) -> bytes:
        """Return the body if the status means success, and otherwise raise the failure."""
        if reply.status in (HTTPStatus.OK, HTTPStatus.NO_CONTENT):
            return reply.body
        if self._is_refused_by_proxy(reply.status):
            raise SetupError(f"the proxy for {self._host} refuses the request with HTTP {reply.status}.", _PROXY_REMEDY)
        raise StatusError(self._host, reply.status, reply.body)

    def _is_refused_by_proxy(self, status: int) -> bool:
        if status == HTTPStatus.PROXY_AUTHENTICATION_REQUIRED:
            return True
        # Without TLS there is no tunnel, and a proxy's refusal looks like the server's answer.
        if status == HTTPStatus.FORBIDDEN and self._base_url.startswith("http:"):
            proxies = requests.utils.get_environ_proxies(self._base_url)
            return bool(requests.utils.select_proxy(self._base_url, proxies))
        return False

    def _request(self, path: str, query: Query | None) -> _Reply:
        """Send one request, and read all of its reply."""
        self.last_answer = _NO_ANSWER
        url = self._base_url + path
        with self._session.get(url, params=query, timeout=self.settings.timeout_s, stream=True) as response:
            self.last_answer = f"HTTP {response.status_code}"
            if response.history:
                self.last_answer += f", after a redirect to {urlsplit(response.url).hostname}"
            body = self._read_body(response)
            return _Reply(response.status_code, _retry_after_s(response), body)

    def _read_body(self, response: requests.Response) -> bytes:
        """Read a reply's body within the limits on its size and its time."""
        is_late = threading.Event()

        def cut_off() -> None:
            is_late.set()
            with suppress(OSError, ValueError, RuntimeError):
                response.raw.shutdown()

        timer = threading.Timer(_TIMEOUTS_PER_REPLY * self.settings.timeout_s, cut_off)
        timer.daemon = True
        timer.start()

        body = bytearray()
        try:
            for chunk in response.iter_content(_CHUNK_BYTES):
                body += chunk
                if len(body) > _MAX_REPLY_MB * 1e6:
                    raise OutageError(f"{self._host} sends more than the limit of {_MAX_REPLY_MB} MB.")
        finally:
            timer.cancel()

        if is_late.is_set():
            raise requests.Timeout
        return bytes(body)


def _retry_after_s(response: requests.Response) -> float:
    """Read the wait that a reply asks for. A missing or unreadable header asks for none."""
    try:
        return float(Retry().parse_retry_after(response.headers.get("Retry-After", "")))
    except (InvalidHeader, OverflowError, ValueError):
        return 0.0


def connection_failure(error: OSError, host: str) -> SourceError:
    """Explain an error of `requests` in our own words, since its text may hold a token or a proxy's password.

    For faults of TLS and of proxies, the library's text is all that tells the cause.
    """
    library_text = str(error)
    if "CA certificate bundle" in library_text:
        problem = "the file of trusted certificates cannot be read."
        return SetupError(problem, f"Correct its path, or {_SET_CERTIFICATES}.")

    if isinstance(error, requests.exceptions.SSLError | requests.exceptions.ProxyError):
        if "certificate" in library_text.lower():
            return _certificate_failure(library_text, host)
        if "WRONG_VERSION_NUMBER" in library_text:
            return SetupError(f"{host} or its proxy does not speak HTTPS.", "Check both addresses.")

    if isinstance(error, requests.exceptions.InvalidURL | requests.exceptions.InvalidSchema):
        return SetupError(f"the address of {host} or of its proxy is unusable.", "Check [fetch] and HTTPS_PROXY.")
    if isinstance(error, requests.exceptions.ProxyError):
        return _proxy_failure(library_text, host)
    return _network_failure(error, host)


def _certificate_failure(library_text: str, host: str) -> SetupError:
    """Explain why a server's certificate was refused."""
    if re.search("expired|not yet valid", library_text):
        fault = "is out of date"
        remedy = "Check this computer's clock; if it is right, the server needs a new certificate."
    elif re.search("mismatch|doesn't match", library_text):
        fault = "is for another server"
        remedy = "Check the address under [fetch], and whether the network wants a login."
    else:
        fault = "is not trusted"
        remedy = f"If your network inspects HTTPS, {_SET_CERTIFICATES}."
    return SetupError(f"the certificate of {host} {fault}.", remedy)


def _proxy_failure(library_text: str, host: str) -> SourceError:
    """Tell a proxy that refuses us, which the user must mend, from one that cannot reach the server."""
    tunnel_failure = re.search(r"Tunnel connection failed: (\d{3})", library_text)
    if tunnel_failure is None:
        return SetupError(f"the proxy for {host} takes no connection.", _PROXY_REMEDY)

    status = tunnel_failure[1]
    if status.startswith("5"):
        return OutageError(f"{host} cannot be reached by the proxy, which answers HTTP {status}.")
    return SetupError(f"the proxy for {host} refuses the connection with HTTP {status}.", _PROXY_REMEDY)


def _network_failure(error: OSError, host: str) -> SourceError:
    """Tell a server that takes no connection, which is an outage, from one reply that fails."""
    never_connected = bool(error.args) and isinstance(error.args[0], MaxRetryError)
    if isinstance(error, requests.Timeout):
        problem = f"{host} does not answer in time."
    elif never_connected:
        problem = f"{host} cannot be reached."
    else:
        problem = f"{host} broke off its reply."
    return OutageError(problem) if never_connected else SourceError(problem)

"""How a source can fail, and what a failed connection means for the user."""

import re

import requests
from urllib3.exceptions import MaxRetryError

from revenue_index.errors import RevenueIndexError

_CERTIFICATES = "set REQUESTS_CA_BUNDLE to a PEM file with the certificates that you trust"
PROXY_REMEDY = "Check its address, user and password in HTTPS_PROXY or HTTP_PROXY, or have it allow this server"


class SourceError(RevenueIndexError):
    """A request failed. The text never holds a query, which is where tokens are."""


class StatusError(SourceError):
    def __init__(self, host: str, status: int, body: bytes) -> None:
        super().__init__(f"{host} answers HTTP {status}")
        self.status = status
        self.body = body


class OutageError(SourceError):
    """The source as a whole is unusable for now."""


class SetupError(OutageError):
    """The source stays unusable until the user acts. The text holds the remedy."""


def explained(error: OSError, host: str) -> SourceError:
    """The failure behind an error of `requests`, whose own text may hold a token or a proxy's password."""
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
    if re.search("expired|not yet valid", text):
        cause = "is out of date. Check this computer's clock; if it is right, the server needs a new certificate"
    elif re.search("mismatch|doesn't match", text):
        cause = "is for another server. Check the address under [fetch], and whether the network wants a login"
    else:
        cause = f"is not trusted. If your network inspects HTTPS, {_CERTIFICATES}"
    return SetupError(f"the certificate of {host} {cause}")

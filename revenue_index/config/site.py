"""Who publishes a site, and where. None of this moves a value, so it is never stored and may change at any time."""

import re
from typing import Annotated
from urllib.parse import urlsplit

from pydantic import AfterValidator, StrictStr

from revenue_index.config.base import Model

# Control characters, halves of a character and the two non-characters. XML can hold none of them.
_UNWRITABLE = re.compile(r"[\x00-\x1f\x7f-\x9f\ud800-\udfff\ufffe\uffff]")
_NOT_IN_AN_ADDRESS = re.compile(r'[\s<>"\\]')


def _as_one_line(text: str) -> str:
    return " ".join(_UNWRITABLE.sub(" ", text).split())


Line = Annotated[StrictStr, AfterValidator(_as_one_line)]


class SiteSettings(Model):
    """The table `[site]` of the settings. An empty text counts as not set."""

    title: Line = ""
    publisher: Line = ""
    contact_url: Line = ""
    url: Line = ""  # of the site's top folder
    code_url: Line = ""
    licence: Line = ""  # of the site's figures, as a name or an address


def is_web_address(text: str) -> bool:
    """Tell whether the text is a whole http or https address."""
    try:
        parts = urlsplit(text)
    except ValueError:
        return False
    return parts.scheme in ("http", "https") and bool(parts.hostname) and not _NOT_IN_AN_ADDRESS.search(text)


def is_link(text: str) -> bool:
    """Tell whether the text may become a link. Only an http, https or mailto address does."""
    is_mail_address = re.match(r"mailto:.+@.", text, re.IGNORECASE) and not _NOT_IN_AN_ADDRESS.search(text)
    return bool(is_mail_address) or is_web_address(text)


def top_url(site: SiteSettings) -> str:
    """Give the address of the site's top folder with a slash at its end, or "" if `url` is no web address."""
    if not is_web_address(site.url):
        return ""
    parts = urlsplit(site.url)
    folder = parts.path.removesuffix("/index.html").rstrip("/")
    return f"{parts.scheme}://{parts.netloc}{folder}/"


def unlinked_addresses(site: SiteSettings) -> list[str]:
    """List the keys that should hold an address, but whose text cannot become a link."""
    is_usable = {"contact_url": is_link, "url": is_web_address, "code_url": is_link}
    return [key for key, check in is_usable.items() if getattr(site, key) and not check(getattr(site, key))]

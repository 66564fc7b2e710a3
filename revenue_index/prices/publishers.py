"""Every publisher of prices, with its credit and its terms, described once.

A publisher's name is also its key in what users have stored: the column `source` of a download, a manifest and a
store. So a name never changes, and it is only ever looked up whole.
"""

from collections.abc import Collection, Iterable
from dataclasses import dataclass, replace

from revenue_index.notices import Notice
from revenue_index.prices.model import InputFile
from revenue_index.zones import Zone

CC_BY = "CC BY 4.0"
OWN_TABLES = "the author's own tables"  # in place of a publisher, for files that name none
_BALANCING_MARKETS = ("fcr", "afrr", "afrr_marginal", "afrr_energy")
_SMARD_RESERVATION = (
    "In November 2026, SMARD asked that its wholesale prices, which Energy-Charts passes on too, not be reused while "
    "it reviews their CC BY 4.0 licence, so check smard.de/home/datennutzung before you publish."
)
_LONGEST_QUOTE = 300
_SEPARATOR = ", "  # between the names of a file that has prices from several publishers


@dataclass(frozen=True)
class Publisher:
    """Whom to credit for prices, and on what terms they may be passed on."""

    name: str
    licence: str = ""  # the open licence to name in the credit, if there is one
    reservation: str = ""  # a sentence that must accompany the credit
    downloads_are_private: bool = False  # True if a download bears this name only when it is for private use
    url: str = ""
    terms: str = ""  # what a reader may do with its prices, as a sentence; empty if that is not known
    is_open: bool = False  # True if its prices may be passed on with a credit
    bars_republishing: bool = False  # True if even prices that others give openly may not be passed on from it

    @property
    def credit(self) -> str:
        """Return the name with its licence, such as "Bundesnetzagentur | SMARD.de (CC BY 4.0)"."""
        return f"{self.name} ({self.licence})" if self.licence else self.name

    def as_quarter_hour_means(self) -> "Publisher":
        """Return the publisher under a name that says that its shorter products were averaged."""
        return replace(self, name=f"{self.name} (as quarter-hour means)")


_UNDER_CC_BY = f"Its prices may be reused with a credit, under {CC_BY}."
_NO_LICENCE = "It states no open licence."

SMARD = Publisher(
    "Bundesnetzagentur | SMARD.de",
    CC_BY,
    _SMARD_RESERVATION,
    url="https://www.smard.de",
    terms=(
        f"Its prices are under {CC_BY}, but in November 2026 it asked that they not be reused while it reviews that "
        "licence."
    ),
    is_open=True,
)
# Energy-Charts passes SMARD's series on unchanged. Its other day-ahead prices are for private use only.
SMARD_VIA_ENERGY_CHARTS = replace(SMARD, name="Bundesnetzagentur | SMARD.de via Energy-Charts")
ENERGY_CHARTS = Publisher(
    "Energy-Charts (Fraunhofer ISE)",
    downloads_are_private=True,
    url="https://www.energy-charts.info",
    terms="Except for the prices that it has from SMARD, it bars outside use of them and of what is derived from them.",
)
EPEX_VIA_ENERGY_CHARTS = Publisher(
    "EPEX SPOT via Energy-Charts (Fraunhofer ISE)",
    url=ENERGY_CHARTS.url,
    terms="Its prices are exchange data without an open licence.",
)
EMBER = Publisher("Ember", url="https://ember-energy.org")
ENERGINET = Publisher(
    "Energinet",
    CC_BY,
    "Source: Energinet (www.energidataservice.dk). Its data were changed: these figures are derived from them.",
    url="https://www.energidataservice.dk",
    terms=_UNDER_CC_BY,
    is_open=True,
)
ENTSOE = Publisher(
    "ENTSO-E Transparency Platform",
    url="https://transparency.entsoe.eu",
    terms="Its day-ahead prices may not be republished.",
    bars_republishing=True,
)
# The prices of reserves and of their activation are on the platform's list for free reuse.
ENTSOE_BALANCING = Publisher(
    "ENTSO-E Transparency Platform (balancing data)", CC_BY, url=ENTSOE.url, terms=_UNDER_CC_BY, is_open=True
)
EPEX = Publisher(
    "EPEX SPOT",
    url="https://www.epexspot.com",
    terms="Its prices are for internal use, and commercial use needs its approval.",
)
NETZTRANSPARENZ = Publisher("netztransparenz.de", url="https://www.netztransparenz.de", terms=_NO_LICENCE)
OMIE = Publisher(
    "OMIE",
    url="https://www.omie.es",
    terms="Its prices may be used freely, if their content is respected and their source is cited.",
    is_open=True,
)
REGELLEISTUNG = Publisher(
    "regelleistung.net",
    url="https://www.regelleistung.net",
    terms="It states no open licence, and asks for written permission to reproduce its content.",
)

_PUBLISHERS = (
    SMARD,
    SMARD_VIA_ENERGY_CHARTS,
    ENERGY_CHARTS,
    EPEX_VIA_ENERGY_CHARTS,
    EMBER,
    ENERGINET,
    ENTSOE,
    ENTSOE_BALANCING,
    EPEX,
    NETZTRANSPARENZ,
    OMIE,
    REGELLEISTUNG,
)
# What users are likely to write in the file setting `publisher`.
_SHORT_NAMES = (
    replace(SMARD, name="SMARD"),
    replace(SMARD, name="SMARD.de"),
)
_AVERAGED = tuple(publisher.as_quarter_hour_means() for publisher in _PUBLISHERS)
_BY_NAME = {publisher.name: publisher for publisher in (*_PUBLISHERS, *_SHORT_NAMES, *_AVERAGED)}


def publisher_named(name: str) -> Publisher:
    """Look up a publisher by its stored name. An unknown one is credited by that name, without any terms."""
    return _BY_NAME.get(name, Publisher(name))


def publishers_of(names: str) -> list[Publisher]:
    """Look up each publisher in a file's list of names, such as `InputFile.publisher`, which may be empty."""
    if not names:
        return []
    return [publisher_named(name) for name in names.split(_SEPARATOR)]


def list_publishers(files: Iterable[InputFile]) -> list[str]:
    """Name who published the price files, each once. ENTSO-E's terms depend on the kind of price."""
    names = set()
    for file in files:
        publishers = publishers_of(file.publisher)
        if file.market in _BALANCING_MARKETS:
            publishers = [ENTSOE_BALANCING if publisher == ENTSOE else publisher for publisher in publishers]
        names.update([publisher.name for publisher in publishers] or [OWN_TABLES])
    return sorted(names)


def terms_of(names: Iterable[str]) -> list[str]:
    """State the terms of each publisher whose credit names no licence, as far as they are known."""
    publishers = [publisher_named(name) for name in sorted(set(names))]
    return [
        f"{publisher.name}: {publisher.terms}" for publisher in publishers if publisher.terms and not publisher.licence
    ]


def licence_notices(zone: Zone, names: Collection[str]) -> list[Notice]:
    """Warn if any of these publishers of a zone's prices gives no licence to pass them on.

    The day-ahead prices that SMARD publishes are taken to be open from any source that does not bar republishing.
    """
    sentences = []
    for publisher in map(publisher_named, names or [OWN_TABLES]):
        is_taken_as_open = publisher.is_open or zone.is_at_smard
        if publisher.bars_republishing or not is_taken_as_open:
            sentences.append(f"Source: {publisher.name}. {publisher.terms or 'Its terms are not known.'}")
    if not sentences:
        return []

    problem = (
        f"Prices of {zone.title} have no open licence, so check their terms before you pass these figures on. "
        f"{' '.join(sentences)}"
    )
    return [Notice("no_open_licence", problem, zone=zone.name)]


def unusual_terms_notice(stated_terms: str) -> Notice:
    """Quote what a source states in place of the usual words for SMARD's licence."""
    stated = f"the terms {stated_terms[:_LONGEST_QUOTE]!r}" if stated_terms else "no licence"
    problem = f"it states {stated}, and its prices are kept as SMARD's under {CC_BY}."
    return Notice("unusual_terms", problem, "Check its terms before you pass on any figures.")

"""Every publisher of prices, with its credit and its terms, described once.

A publisher's name is also its key in what users have stored: the column `source` of a download, a manifest and a
store. So a name never changes, and it is only ever looked up whole.
"""

from dataclasses import dataclass, replace

CC_BY = "CC BY 4.0"
_SMARD_RESERVATION = (
    "In November 2026, SMARD asked that its wholesale prices, which Energy-Charts passes on too, not be reused while "
    "it reviews their CC BY 4.0 licence, so check smard.de/home/datennutzung before you publish."
)
_SEPARATOR = ", "  # between the names of a file that has prices from several publishers


@dataclass(frozen=True)
class Publisher:
    """Whom to credit for prices, and on what terms they may be passed on."""

    name: str
    licence: str = ""  # the open licence to name in the credit, if there is one
    reservation: str = ""  # a sentence that must accompany the credit
    downloads_are_private: bool = False  # True if a download bears this name only when it is for private use

    @property
    def credit(self) -> str:
        """Return the name with its licence, such as "Bundesnetzagentur | SMARD.de (CC BY 4.0)"."""
        return f"{self.name} ({self.licence})" if self.licence else self.name

    def as_quarter_hour_means(self) -> "Publisher":
        """Return the publisher under a name that says that its shorter products were averaged."""
        return replace(self, name=f"{self.name} (as quarter-hour means)")


SMARD = Publisher("Bundesnetzagentur | SMARD.de", CC_BY, _SMARD_RESERVATION)
# Energy-Charts passes SMARD's series on unchanged. Its other day-ahead prices are for private use only.
SMARD_VIA_ENERGY_CHARTS = replace(SMARD, name="Bundesnetzagentur | SMARD.de via Energy-Charts")
ENERGY_CHARTS = Publisher("Energy-Charts (Fraunhofer ISE)", downloads_are_private=True)
EPEX_VIA_ENERGY_CHARTS = Publisher("EPEX SPOT via Energy-Charts (Fraunhofer ISE)")
EMBER = Publisher("Ember")
ENTSOE = Publisher("ENTSO-E Transparency Platform")
EPEX = Publisher("EPEX SPOT")
NETZTRANSPARENZ = Publisher("netztransparenz.de")
OMIE = Publisher("OMIE")
REGELLEISTUNG = Publisher("regelleistung.net")

_PUBLISHERS = (
    SMARD,
    SMARD_VIA_ENERGY_CHARTS,
    ENERGY_CHARTS,
    EPEX_VIA_ENERGY_CHARTS,
    EMBER,
    ENTSOE,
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

"""Every bidding zone, described once.

Codes, licences and dates are those of ENTSO-E, Energy-Charts, SMARD and regelleistung.net.
"""

from collections.abc import Iterable, Mapping
from dataclasses import dataclass, field, replace

from revenue_index.errors import InputError, unknown_name

ALL = "all"  # in place of a zone's name
SMARD_RESERVATION = (
    "In November 2026, SMARD asked that its wholesale prices, which Energy-Charts passes on too, not be reused while "
    "it reviews their CC BY 4.0 licence, so check smard.de/home/datennutzung before you publish."
)
_COUPLED_QUARTER_HOURS = "2025-10-01"
_CURRENCIES = {"CH": "CHF", "CZ": "CZK", "DK": "DKK", "HU": "HUF", "NO": "NOK", "PL": "PLN", "RO": "RON", "SE": "SEK"}


@dataclass(frozen=True)
class Plausible:
    """What a true day looks like. Each default is clear of what Germany saw in 2021 to 2026, which stands beside it."""

    lowest_level: float = 0.5  # of a wholesale day's mean absolute price, in EUR/MWh; 0.76
    zero_share: float = 0.5  # no true day has this share of zeros; 8 hours on end
    fewest_prices: int = 13  # different ones in a wholesale day; 17
    stuck_hours: float = 8  # no price but zero lasts this long; 4
    # Pairs of hours and EUR/MWh: zeros that last this long do not stand beside a higher price; 91.49 and 25.33
    zero_runs: tuple[tuple[float, float], ...] = ((1, 100), (2, 50))
    # From a first day up to another: over any so many days, one price in twenty passes this size in EUR/MWh.
    lowest_peaks: tuple[tuple[str, str, int, float], ...] = (
        ("1970-01-01", "2200-01-01", 3, 20.0),
        ("1970-01-01", "2200-01-01", 5, 30.0),
        ("2021-09-01", "2023-01-01", 7, 90.0),
    )
    # With few bidders, one of them may set a reserve's price for days on end, and at any height.
    has_thin_reserves: bool = False


# These are clear of 2024 to 2026 in the zones that docs/reference/downloads.md lists, and assumed for their neighbours.
_CENTRAL = Plausible(fewest_prices=10, zero_runs=((1, 200), (2, 100)), has_thin_reserves=True)
_NORDIC = replace(
    _CENTRAL, lowest_level=0.1, fewest_prices=6, stuck_hours=12, lowest_peaks=(("1970-01-01", "2200-01-01", 3, 20.0),)
)
_SUNNY = replace(_NORDIC, zero_share=0.9, fewest_prices=3)


@dataclass(frozen=True, eq=False)
class Zone:
    """A bidding zone: its names, its markets and what its true prices look like."""

    name: str  # as Energy-Charts knows it, and as its folder is called
    label: str
    eic: str  # ENTSO-E's code
    headings: str  # a regular expression for the other words that name it in a table, in lower case
    # SMARD republishes these zones' day-ahead prices under CC BY 4.0, and no others have an open licence.
    smard_filter: int | None = None
    smard_columns: tuple[str, ...] = ()  # in German and in English
    reserve_prefixes: tuple[str, ...] = ()  # of its columns at regelleistung.net, the newer first
    # The markets that it has beside day-ahead, each with its first day. None stands for all markets, from any day.
    reserves: Mapping[str, str] | None = field(default_factory=dict)
    quarter_hours_since: str | None = _COUPLED_QUARTER_HOURS  # of the day-ahead auction; None if it trades hours
    has_exaa: bool = False  # a second day-ahead auction, which traded quarter-hours long before the coupled one
    local_time: str | None = None  # where the clocks differ from the auction's Central European time
    plausible: Plausible = _CENTRAL
    twins: tuple[str, ...] = ()  # neighbours whose day-ahead prices may truly be its own for weeks
    # Its addresses at the sources are documented. So other zones' prices are checked against it, and never the reverse.
    is_confirmed: bool = False
    smard_region: str = "DE"  # in SMARD's addresses; which one goes with another zone's filter is not documented
    has_method_rules: bool = False  # the method's rules for batteries in reserves are this zone's
    grid_platform: str = ""  # its grid operators' own site, whose tables are of no other zone
    activation_area: tuple[str, str] = ("", "")  # the control area whose price of activated aFRR counts, and its code
    clock_label: str = "Central European time"  # in the Day sheet's headings
    has_own_folder: bool = True  # the first release knew one zone, whose files still lie at the root of every folder

    @property
    def country(self) -> str:
        """Return its country's two letters, such as "DK"."""
        return self.name[:2]

    @property
    def currency(self) -> str:
        """Return its country's currency. The auctions are in euros, but local tables may not be."""
        return _CURRENCIES.get(self.country, "EUR")

    @property
    def folder(self) -> str:
        """Return the name of its folder within a data folder or a site, or "" if its files lie at the root."""
        return self.name if self.has_own_folder else ""

    @property
    def option(self) -> str:
        """Return what a command in a remedy needs in order to mean this zone, such as " --zone NL"."""
        return "" if self is DEFAULT_ZONE else f" --zone {self.name}"

    @property
    def is_open(self) -> bool:
        """Return whether its day-ahead prices have an open licence."""
        return self.smard_filter is not None

    @property
    def title(self) -> str:
        """Return its label and its name, such as "Netherlands (NL)"."""
        return f"{self.label} ({self.name})"

    @property
    def licence_warning(self) -> str:
        """Return the warning for every output of a zone without an open licence, or else nothing."""
        return (
            ""
            if self.is_open
            else (
                f"The prices of {self.title} have no open licence. Energy-Charts bars outside use of them and "
                "of what is derived from them, so check your source's terms before you pass these figures on."
            )
        )

    def has_prices(self, market: str) -> bool:
        """Return whether the market exists in this zone, as far as we know its prices."""
        return market == "da" or self.reserves is None or market in self.reserves


GERMANY = Zone(
    "DE-LU",
    "Germany",
    "10Y1001A1001A82H",
    r"de.?lu|de.?at.?lu|deu|ger|\w*germany\w*|\w*deutschland\w*|german|duitsland|allemagne|alemania|tyskland|10y1001a1001a63l",
    4169,
    ("Deutschland/Luxemburg", "Germany/Luxembourg"),
    ("GERMANY", "DE"),
    None,
    has_exaa=True,
    plausible=Plausible(),
    is_confirmed=True,
    smard_region="DE-LU",
    has_method_rules=True,
    grid_platform="netztransparenz.de",
    activation_area=("50Hertz", "10YDE-VE-------2"),
    clock_label="German time",
    has_own_folder=False,
)
DEFAULT_ZONE = GERMANY  # of commands, settings and public functions that name none
_ENTRIES = (
    GERMANY,
    Zone(
        "AT",
        "Austria",
        "10YAT-APG------L",
        "österreich|oesterreich|austrian|aut",
        4170,
        ("Österreich", "Austria"),
        ("AUSTRIA", "AT"),
        {"fcr": "2015-04-07", "afrr": "2021-01-01", "afrr_marginal": "2021-01-01"},
        has_exaa=True,
    ),
    Zone(
        "BE",
        "Belgium",
        "10YBE----------2",
        "belgi(?:en|que|ë|an)|bel",
        4996,
        ("Belgien", "Belgium"),
        ("BELGIUM", "BE"),
        {"fcr": "2016-08-01"},
    ),
    Zone(
        "NL",
        "Netherlands",
        "10YNL----------L",
        "niederlande|nederland|holland|dutch|nld",
        256,
        ("Niederlande", "Netherlands"),
        ("NETHERLANDS", "NL"),
        {"fcr": "2014-01-07"},
    ),
    Zone(
        "FR",
        "France",
        "10YFR-RTE------C",
        "frankreich|french|fra",
        254,
        ("Frankreich", "France"),
        ("FRANCE", "FR"),
        {"fcr": "2017-01-16"},
        plausible=replace(_SUNNY, zero_share=0.7, fewest_prices=6),
    ),
    Zone(
        "CH",
        "Switzerland",
        "10YCH-SWISSGRIDZ",
        "schweiz|suisse|svizzera|swiss(?:ix)?|che",
        259,
        ("Schweiz", "Switzerland"),
        ("SWITZERLAND", "CH"),
        {"fcr": "2012-03-12"},
        quarter_hours_since="2026-11-04",  # it is not coupled
    ),
    Zone(
        "CZ",
        "Czechia",
        "10YCZ-CEPS-----N",
        r"czech\w*|tschechien|česko|cze",
        261,
        ("Tschechien", "Czech Republic"),
        ("CZECH_REPUBLIC",),
        {"fcr": "2023-03-01", "afrr": "2025-09-04", "afrr_marginal": "2025-09-04"},
    ),
    Zone(
        "DK1",
        "West Denmark",
        "10YDK-1--------W",
        "(?:dk|denmark|dänemark|danmark)[ (-]*(?:1|west|vest)",
        252,
        ("Dänemark 1", "Denmark 1"),
        ("DENMARK", "DK"),
        {"fcr": "2021-01-19"},
    ),
    Zone(
        "SI",
        "Slovenia",
        "10YSI-ELES-----O",
        "slowenien|slovenija|svn",
        260,
        ("Slowenien", "Slovenia"),
        ("SLOVENIA", "SI"),
        {"fcr": "2021-01-19"},
    ),
    Zone(
        "DK2",
        "East Denmark",
        "10YDK-2--------M",
        "(?:dk|denmark|dänemark|danmark)[ (-]*(?:2|east|ost|øst)",
        253,
        ("Dänemark 2", "Denmark 2"),
    ),
    Zone("PL", "Poland", "10YPL-AREA-----S", "polen|polska|pol", 257, ("Polen", "Poland")),
    Zone(
        "SE4",
        "South Sweden",
        "10Y1001A1001A47J",
        "(?:se|sweden|schweden|sverige)[ -]?4",
        258,
        ("Schweden 4", "Sweden 4"),
        plausible=_NORDIC,
    ),
    Zone(
        "NO2",
        "South-west Norway",
        "10YNO-2--------T",
        "no-2|(?:norway|norwegen|norge)[ -]?2",
        4997,
        ("Norwegen 2", "Norway 2"),
        plausible=_NORDIC,
    ),
    Zone(
        "IT-North",
        "North Italy",
        "10Y1001A1001A73I",
        "(?:it|italy|italien|italia)[ (-]*nor(?:th|d)|northern italy|norditalien|^nord$",
        255,
        ("Italien (Nord)", "Northern Italy"),
    ),
    Zone("HU", "Hungary", "10YHU-MAVIR----U", "ungarn|magyarország|hun", 262, ("Ungarn", "Hungary")),
    Zone(
        "SE3",
        "South-central Sweden",
        "10Y1001A1001A46L",
        "(?:se|sweden|schweden|sverige)[ -]?3",
        plausible=_NORDIC,
        twins=("SE4",),
    ),
    Zone(
        "NO1",
        "South-east Norway",
        "10YNO-1--------2",
        "no-1|(?:norway|norwegen|norge)[ -]?1",
        plausible=_NORDIC,
        twins=("NO2",),
    ),
    Zone("FI", "Finland", "10YFI-1--------U", "finnland|suomi|^fin$", local_time="Europe/Helsinki", plausible=_NORDIC),
    Zone(
        "EE",
        "Estonia",
        "10Y1001A1001A39I",
        "estland|eesti",
        local_time="Europe/Tallinn",
        plausible=_NORDIC,
        twins=("FI", "LV", "LT"),
    ),
    Zone(
        "LV",
        "Latvia",
        "10YLV-1001A00074",
        "lettland|latvija|lva",
        local_time="Europe/Riga",
        plausible=_NORDIC,
        twins=("LT",),
    ),
    Zone("LT", "Lithuania", "10YLT-1001A0008Q", "litauen|lietuva|ltu", local_time="Europe/Vilnius", plausible=_NORDIC),
    Zone("ES", "Spain", "10YES-REE------0", "spanien|españa|español|spanish|esp", plausible=_SUNNY),
    Zone(
        "PT",
        "Portugal",
        "10YPT-REN------W",
        "portugu(?:ese|és|ês)|prt",
        local_time="Europe/Lisbon",
        plausible=_SUNNY,
        twins=("ES",),
    ),
    Zone("RO", "Romania", "10YRO-TEL------P", "rumänien|românia|rou", local_time="Europe/Bucharest"),
    Zone("GR", "Greece", "10YGR-HTSO-----Y", "griechenland|greek|grc", local_time="Europe/Athens", plausible=_SUNNY),
)
ZONES = {zone.name: zone for zone in _ENTRIES}

Zones = Iterable[str] | str | None


def zone_named(name: str) -> Zone:
    """Return the zone that has this name or label, in any letter case."""
    for zone in _ENTRIES:
        if str(name).strip().lower() in (zone.name.lower(), zone.label.lower()):
            return zone
    raise InputError(f"{unknown_name('zone', str(name), ZONES)} `revenue-index zones` lists them.")


def zone_names(wanted: Iterable[str] | str) -> tuple[str, ...]:
    """Return the checked names in the catalogue's order. `ALL` stays, since its meaning depends on a data folder."""
    given = [wanted] if isinstance(wanted, str) else list(wanted)
    if not given:
        raise InputError("no zone is chosen.", f"Name one, such as {DEFAULT_ZONE.name}, or {ALL}.")
    names = {ALL if str(name).strip().lower() == ALL else zone_named(name).name for name in given}
    return tuple(name for name in (ALL, *ZONES) if name in names)

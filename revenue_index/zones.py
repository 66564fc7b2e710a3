"""Every bidding zone, described once.

Codes, licences and dates are those of ENTSO-E, Energy-Charts, SMARD, Energinet, OMIE and regelleistung.net.
"""

from collections.abc import Iterable, Mapping
from dataclasses import dataclass, field, replace

from revenue_index.errors import InputError, unknown_name

ALL = "all"  # in place of a zone's name
_COUPLED_QUARTER_HOURS = "2025-10-01"
_CURRENCIES = {"CH": "CHF", "CZ": "CZK", "DK": "DKK", "HU": "HUF", "NO": "NOK", "PL": "PLN", "RO": "RON", "SE": "SEK"}


@dataclass(frozen=True)
class Plausible:
    """What a true day looks like. Each default leaves a margin to what Germany saw in 2021 to 2026."""

    lowest_level: float = 0.5  # of a wholesale day's mean absolute price, in EUR/MWh; Germany's lowest was 0.76
    zero_share: float = 0.5  # no true day has this share of zeros; Germany's longest run was 8 hours
    fewest_prices: int = 13  # different ones in a wholesale day; Germany's fewest were 17
    stuck_hours: float = 8  # no price but zero lasts this long; Germany's longest lasted 4 hours
    # Pairs of hours and EUR/MWh: zeros that last this long do not stand beside a higher price.
    # In Germany, the highest such neighbours were 91.49 and 25.33.
    zero_runs: tuple[tuple[float, float], ...] = ((1, 100), (2, 50))
    # Each entry has a first day, an end, a number of days and a price in EUR/MWh. Within that span, one price in
    # twenty passes that size over any so many days.
    lowest_peaks: tuple[tuple[str, str, int, float], ...] = (
        ("1970-01-01", "2200-01-01", 3, 20.0),
        ("1970-01-01", "2200-01-01", 5, 30.0),
        ("2021-09-01", "2023-01-01", 7, 90.0),
    )
    # With few bidders, one of them may set a reserve's price for days on end, and at any height.
    has_thin_reserves: bool = False


# These leave a margin to 2024 to 2026 in the zones that docs/reference/downloads.md lists. Their neighbours are
# assumed to be alike.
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
    # SMARD republishes these zones' day-ahead prices under CC BY 4.0.
    smard_filter: int | None = None
    smard_columns: tuple[str, ...] = ()  # in German and in English
    energinet_area: str = ""  # its name at Energinet, if that publishes its day-ahead prices
    is_at_omie: bool = False
    reserve_prefixes: tuple[str, ...] = ()  # of its columns at regelleistung.net, the newer first
    # The markets that it has beside day-ahead, each with its first day. None stands for all markets, from any day.
    reserves: Mapping[str, str] | None = field(default_factory=dict)
    quarter_hours_since: str | None = _COUPLED_QUARTER_HOURS  # of the day-ahead auction; None if it trades hours
    has_exaa: bool = False  # a second day-ahead auction, which traded quarter-hours long before the coupled one
    local_time: str | None = None  # where the clocks differ from the auction's Central European time
    plausible: Plausible = _CENTRAL
    twins: tuple[str, ...] = ()  # neighbours whose day-ahead prices may truly be its own for weeks
    # True if its addresses at the sources are documented. Other zones are checked against it, and never the reverse.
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
    def is_at_smard(self) -> bool:
        """Tell whether SMARD publishes its day-ahead prices, so that Energy-Charts has them under open terms too."""
        return self.smard_filter is not None

    @property
    def usual_sources(self) -> list[str]:
        """List the day-ahead sources that may be asked for it without any further setting."""
        sources = []
        if self.energinet_area:
            sources.append("energinet")
        if self.is_at_omie:
            sources.append("omie")
        if self.is_at_smard:
            sources += ["smard", "energy_charts", "entsoe"]
        return sources

    def is_offered_by(self, sources: Iterable[str]) -> bool:
        """Tell whether any of these day-ahead sources is one of its usual ones."""
        return any(source in self.usual_sources for source in sources)

    @property
    def title(self) -> str:
        """Return its label and its name, such as "Netherlands (NL)"."""
        return f"{self.label} ({self.name})"

    def has_prices(self, market: str) -> bool:
        """Tell whether the market exists in this zone, as far as we know its prices."""
        return market == "da" or self.reserves is None or market in self.reserves


GERMANY = Zone(
    "DE-LU",
    "Germany",
    eic="10Y1001A1001A82H",
    headings=(
        r"de.?lu|de.?at.?lu|deu|ger|\w*germany\w*|\w*deutschland\w*|german|duitsland|allemagne|alemania|tyskland"
        r"|10y1001a1001a63l"
    ),
    smard_filter=4169,
    smard_columns=("Deutschland/Luxemburg", "Germany/Luxembourg"),
    energinet_area="DE",
    reserve_prefixes=("GERMANY", "DE"),
    reserves=None,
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
        eic="10YAT-APG------L",
        headings="österreich|oesterreich|austrian|aut",
        smard_filter=4170,
        smard_columns=("Österreich", "Austria"),
        reserve_prefixes=("AUSTRIA", "AT"),
        reserves={"fcr": "2015-04-07", "afrr": "2021-01-01", "afrr_marginal": "2021-01-01"},
        has_exaa=True,
    ),
    Zone(
        "BE",
        "Belgium",
        eic="10YBE----------2",
        headings="belgi(?:en|que|ë|an)|bel",
        smard_filter=4996,
        smard_columns=("Belgien", "Belgium"),
        reserve_prefixes=("BELGIUM", "BE"),
        reserves={"fcr": "2016-08-01"},
    ),
    Zone(
        "NL",
        "Netherlands",
        eic="10YNL----------L",
        headings="niederlande|nederland|holland|dutch|nld",
        smard_filter=256,
        smard_columns=("Niederlande", "Netherlands"),
        reserve_prefixes=("NETHERLANDS", "NL"),
        reserves={"fcr": "2014-01-07"},
    ),
    Zone(
        "FR",
        "France",
        eic="10YFR-RTE------C",
        headings="frankreich|french|fra",
        smard_filter=254,
        smard_columns=("Frankreich", "France"),
        reserve_prefixes=("FRANCE", "FR"),
        reserves={"fcr": "2017-01-16"},
        plausible=replace(_SUNNY, zero_share=0.7, fewest_prices=6),
    ),
    Zone(
        "CH",
        "Switzerland",
        eic="10YCH-SWISSGRIDZ",
        headings="schweiz|suisse|svizzera|swiss(?:ix)?|che",
        smard_filter=259,
        smard_columns=("Schweiz", "Switzerland"),
        reserve_prefixes=("SWITZERLAND", "CH"),
        reserves={"fcr": "2012-03-12"},
        quarter_hours_since="2026-11-04",  # it is not coupled
    ),
    Zone(
        "CZ",
        "Czechia",
        eic="10YCZ-CEPS-----N",
        headings=r"czech\w*|tschechien|česko|cze",
        smard_filter=261,
        smard_columns=("Tschechien", "Czech Republic"),
        reserve_prefixes=("CZECH_REPUBLIC",),
        reserves={"fcr": "2023-03-01", "afrr": "2025-09-04", "afrr_marginal": "2025-09-04"},
    ),
    Zone(
        "DK1",
        "West Denmark",
        eic="10YDK-1--------W",
        headings="(?:dk|denmark|dänemark|danmark)[ (-]*(?:1|west|vest)",
        smard_filter=252,
        smard_columns=("Dänemark 1", "Denmark 1"),
        energinet_area="DK1",
        reserve_prefixes=("DENMARK", "DK"),
        reserves={"fcr": "2021-01-19"},
    ),
    Zone(
        "SI",
        "Slovenia",
        eic="10YSI-ELES-----O",
        headings="slowenien|slovenija|svn",
        smard_filter=260,
        smard_columns=("Slowenien", "Slovenia"),
        reserve_prefixes=("SLOVENIA", "SI"),
        reserves={"fcr": "2021-01-19"},
    ),
    Zone(
        "DK2",
        "East Denmark",
        eic="10YDK-2--------M",
        headings="(?:dk|denmark|dänemark|danmark)[ (-]*(?:2|east|ost|øst)",
        smard_filter=253,
        smard_columns=("Dänemark 2", "Denmark 2"),
        energinet_area="DK2",
    ),
    Zone(
        "PL",
        "Poland",
        eic="10YPL-AREA-----S",
        headings="polen|polska|pol",
        smard_filter=257,
        smard_columns=("Polen", "Poland"),
    ),
    Zone(
        "SE4",
        "South Sweden",
        eic="10Y1001A1001A47J",
        headings="(?:se|sweden|schweden|sverige)[ -]?4",
        smard_filter=258,
        smard_columns=("Schweden 4", "Sweden 4"),
        energinet_area="SE4",
        plausible=_NORDIC,
    ),
    Zone(
        "NO2",
        "South-west Norway",
        eic="10YNO-2--------T",
        headings="no-2|(?:norway|norwegen|norge)[ -]?2",
        smard_filter=4997,
        smard_columns=("Norwegen 2", "Norway 2"),
        energinet_area="NO2",
        plausible=_NORDIC,
    ),
    Zone(
        "IT-North",
        "North Italy",
        eic="10Y1001A1001A73I",
        headings="(?:it|italy|italien|italia)[ (-]*nor(?:th|d)|northern italy|norditalien|^nord$",
        smard_filter=255,
        smard_columns=("Italien (Nord)", "Northern Italy"),
    ),
    Zone(
        "HU",
        "Hungary",
        eic="10YHU-MAVIR----U",
        headings="ungarn|magyarország|hun",
        smard_filter=262,
        smard_columns=("Ungarn", "Hungary"),
    ),
    Zone(
        "SE3",
        "South-central Sweden",
        eic="10Y1001A1001A46L",
        headings="(?:se|sweden|schweden|sverige)[ -]?3",
        energinet_area="SE3",
        plausible=_NORDIC,
        twins=("SE4",),
    ),
    Zone(
        "NO1",
        "South-east Norway",
        eic="10YNO-1--------2",
        headings="no-1|(?:norway|norwegen|norge)[ -]?1",
        plausible=_NORDIC,
        twins=("NO2",),
    ),
    Zone(
        "FI",
        "Finland",
        eic="10YFI-1--------U",
        headings="finnland|suomi|^fin$",
        local_time="Europe/Helsinki",
        plausible=_NORDIC,
    ),
    Zone(
        "EE",
        "Estonia",
        eic="10Y1001A1001A39I",
        headings="estland|eesti",
        local_time="Europe/Tallinn",
        plausible=_NORDIC,
        twins=("FI", "LV", "LT"),
    ),
    Zone(
        "LV",
        "Latvia",
        eic="10YLV-1001A00074",
        headings="lettland|latvija|lva",
        local_time="Europe/Riga",
        plausible=_NORDIC,
        twins=("LT",),
    ),
    Zone(
        "LT",
        "Lithuania",
        eic="10YLT-1001A0008Q",
        headings="litauen|lietuva|ltu",
        local_time="Europe/Vilnius",
        plausible=_NORDIC,
    ),
    Zone(
        "ES",
        "Spain",
        eic="10YES-REE------0",
        headings="spanien|españa|español|spanish|esp",
        is_at_omie=True,
        plausible=_SUNNY,
    ),
    Zone(
        "PT",
        "Portugal",
        eic="10YPT-REN------W",
        headings="portugu(?:ese|és|ês)|prt",
        is_at_omie=True,
        local_time="Europe/Lisbon",
        plausible=_SUNNY,
        twins=("ES",),
    ),
    Zone("RO", "Romania", eic="10YRO-TEL------P", headings="rumänien|românia|rou", local_time="Europe/Bucharest"),
    Zone(
        "GR",
        "Greece",
        eic="10YGR-HTSO-----Y",
        headings="griechenland|greek|grc",
        local_time="Europe/Athens",
        plausible=_SUNNY,
    ),
)
ZONES = {zone.name: zone for zone in _ENTRIES}

Zones = Iterable[str] | str | None


def zone_named(name: str) -> Zone:
    """Look up the zone that has this name or label, in any letter case."""
    for zone in _ENTRIES:
        if _as_key(name) in (zone.name.lower(), zone.label.lower()):
            return zone
    raise InputError(unknown_name("zone", str(name), ZONES), "`revenue-index zones` lists them.", code="unknown_zone")


def zone_names(wanted: Iterable[str] | str) -> tuple[str, ...]:
    """Check the names, and put them in the catalogue's order. `ALL` stays, as its meaning depends on a data folder."""
    given = [wanted] if isinstance(wanted, str) else list(wanted)
    if not given:
        raise InputError("no zone is chosen.", f"Name one, such as {DEFAULT_ZONE.name}, or {ALL}.", code="no_zone")

    names = {ALL if _as_key(name) == ALL else zone_named(name).name for name in given}
    return tuple(name for name in (ALL, *ZONES) if name in names)


def _as_key(name: object) -> str:
    return str(name).strip().lower()

"""Every bidding zone, described once.

Codes, licences and dates are those of ENTSO-E, Energy-Charts, SMARD and regelleistung.net.
"""

from collections.abc import Iterable, Mapping
from dataclasses import dataclass, field

from revenue_index.errors import InputError, unknown_name

ALL = "all"  # in place of a zone's name
_COUPLED_QUARTER_HOURS = "2025-10-01"


@dataclass(frozen=True, eq=False)
class Zone:
    name: str  # as Energy-Charts knows it, and as its folder is called
    label: str
    eic: str  # ENTSO-E's code
    # SMARD republishes these zones' day-ahead prices under CC BY 4.0, and no others have an open licence.
    smard_filter: int | None = None
    smard_column: str = ""
    reserve_prefixes: tuple[str, ...] = ()  # of its columns at regelleistung.net, the newer first
    # The markets that it has beside day-ahead, each with its first day. None stands for all markets, from any day.
    reserves: Mapping[str, str] | None = field(default_factory=dict)
    quarter_hours_since: str | None = _COUPLED_QUARTER_HOURS  # of the day-ahead auction; None if it trades hours
    has_exaa: bool = False  # a second day-ahead auction, which traded quarter-hours long before the coupled one

    @property
    def is_open(self) -> bool:
        return self.smard_filter is not None

    @property
    def title(self) -> str:
        return f"{self.label} ({self.name})"

    @property
    def licence_warning(self) -> str:
        """For every output of a zone without an open licence; otherwise empty."""
        return (
            ""
            if self.is_open
            else (
                f"The prices of {self.title} have no open licence. Energy-Charts bars outside use of them and "
                "of what is derived from them, so check your source's terms before you pass these figures on."
            )
        )

    def has_prices(self, market: str) -> bool:
        return market == "da" or self.reserves is None or market in self.reserves


GERMANY = Zone(
    "DE-LU", "Germany", "10Y1001A1001A82H", 4169, "Deutschland/Luxemburg", ("GERMANY", "DE"), None, has_exaa=True
)
_ENTRIES = (
    GERMANY,
    Zone(
        "AT",
        "Austria",
        "10YAT-APG------L",
        4170,
        "Österreich",
        ("AUSTRIA", "AT"),
        {"fcr": "2015-04-07", "afrr": "2021-01-01"},
        has_exaa=True,
    ),
    Zone("BE", "Belgium", "10YBE----------2", 4996, "Belgien", ("BELGIUM", "BE"), {"fcr": "2016-08-01"}),
    Zone("NL", "Netherlands", "10YNL----------L", 256, "Niederlande", ("NETHERLANDS", "NL"), {"fcr": "2014-01-07"}),
    Zone("FR", "France", "10YFR-RTE------C", 254, "Frankreich", ("FRANCE", "FR"), {"fcr": "2017-01-16"}),
    Zone("CH", "Switzerland", "10YCH-SWISSGRIDZ", 259, "Schweiz", ("SWITZERLAND", "CH"), {"fcr": "2012-03-12"}, None),
    Zone(
        "CZ",
        "Czechia",
        "10YCZ-CEPS-----N",
        261,
        "Tschechien",
        ("CZECH_REPUBLIC",),
        {"fcr": "2023-03-01", "afrr": "2025-09-04"},
    ),
    Zone("DK1", "West Denmark", "10YDK-1--------W", 252, "Dänemark 1", ("DENMARK", "DK"), {"fcr": "2021-01-19"}),
    Zone("SI", "Slovenia", "10YSI-ELES-----O", 260, "Slowenien", ("SLOVENIA", "SI"), {"fcr": "2021-01-19"}),
    Zone("DK2", "East Denmark", "10YDK-2--------M", 253, "Dänemark 2"),
    Zone("PL", "Poland", "10YPL-AREA-----S", 257, "Polen"),
    Zone("SE4", "South Sweden", "10Y1001A1001A47J", 258, "Schweden 4"),
    Zone("NO2", "South-west Norway", "10YNO-2--------T", 4997, "Norwegen 2"),
    Zone("IT-North", "North Italy", "10Y1001A1001A73I", 255, "Italien (Nord)"),
    Zone("HU", "Hungary", "10YHU-MAVIR----U", 262, "Ungarn"),
    Zone("SE3", "South-central Sweden", "10Y1001A1001A46L"),
    Zone("NO1", "South-east Norway", "10YNO-1--------2"),
    Zone("FI", "Finland", "10YFI-1--------U"),
    Zone("EE", "Estonia", "10Y1001A1001A39I"),
    Zone("LV", "Latvia", "10YLV-1001A00074"),
    Zone("LT", "Lithuania", "10YLT-1001A0008Q"),
    Zone("ES", "Spain", "10YES-REE------0"),
    Zone("PT", "Portugal", "10YPT-REN------W"),
    Zone("RO", "Romania", "10YRO-TEL------P"),
    Zone("GR", "Greece", "10YGR-HTSO-----Y"),
)
ZONES = {zone.name: zone for zone in _ENTRIES}

Zones = Iterable[str] | str | None


def zone_named(name: str) -> Zone:
    """By its name or its label, in any letter case."""
    for zone in _ENTRIES:
        if str(name).strip().lower() in (zone.name.lower(), zone.label.lower()):
            return zone
    raise InputError(f"{unknown_name('zone', str(name), ZONES)} `revenue-index zones` lists them.")


def zone_names(wanted: Iterable[str] | str) -> tuple[str, ...]:
    """Checked, and in the catalogue's order. `ALL` stays as it is, since its meaning depends on a data folder."""
    given = [wanted] if isinstance(wanted, str) else list(wanted)
    if not given:
        raise InputError(f"no zone is chosen. Name one, such as {GERMANY.name}, or {ALL}.")
    names = {ALL if str(name).strip().lower() == ALL else zone_named(name).name for name in given}
    return tuple(name for name in (ALL, *ZONES) if name in names)

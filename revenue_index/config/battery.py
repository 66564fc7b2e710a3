"""The battery that the index values."""

from typing import Annotated, Any, Self

from pydantic import ConfigDict, Field, model_validator

from revenue_index.calendar import DAYS_PER_YEAR
from revenue_index.config.base import LOWEST_EFFICIENCY, Efficiency, Fraction, Model, NotNegative, Number, Positive
from revenue_index.config.connection import Connection
from revenue_index.notices import Notice

# From a kilowatt to a terawatt: wide enough for any battery, narrow enough that no product overflows.
Size = Annotated[Number, Field(ge=0.001, le=1e6)]
_Cost = Annotated[NotNegative, Field(le=1e6)]
# The settings from which the ageing cost follows, unless it is given.
LIFETIME_KEYS = ("service_life_years", "cost_eur_per_kwh")


class Battery(Model):
    """A battery, by default ISEA's two-hour, two-cycle one. Energy and power are measured at the cells.

    Parameters
    ----------
    energy_mwh, power_mw : float
        [MWh] and [MW].
    cycles_per_day : float
        The most energy charged in a day, in multiples of `energy_mwh`.
    efficiency : float
        One way, applied on each leg [fraction].
    round_trip_efficiency : float, optional
        In place of `efficiency`, which becomes its square root [fraction].
    soc_min, soc_max, soc_start : float
        The state of charge (SOC): its range, and where each day starts and ends [fraction].
    depth_of_discharge : float
        The largest change of the SOC within one product [fraction].
    service_life_years, cost_eur_per_kwh : float
        They set the ageing cost, which a spread must clear [years] and [EUR/kWh].
    connection : mapping, optional
        `max_import_mw`, `max_export_mw` and `max_reserve_mw` at the grid [MW], and `windows`; see docs/settings.md.
    ageing_eur_per_mwh : float, optional
        In place of the service life and the cost: an ageing cost that does not move with the cycles [EUR/MWh charged].

    Examples
    --------
    >>> site = ri.Battery(energy_mwh=20, power_mw=10, connection={"max_import_mw": 8})
    >>> round(site.ageing_eur_per_mwh, 2)
    34.25
    """

    model_config = ConfigDict(populate_by_name=True)
    ADDED_LATER = ("connection", "given_ageing_eur_per_mwh")

    energy_mwh: Size = 2.0
    power_mw: Size = 1.0
    cycles_per_day: Annotated[Number, Field(ge=0.001, le=1000)] = 2.0
    round_trip_efficiency: Efficiency | None = Field(default=None, exclude=True, repr=False)
    efficiency: Efficiency = 0.95
    soc_min: Fraction = 0.0
    soc_max: Fraction = 1.0
    soc_start: Fraction = 0.5
    depth_of_discharge: Annotated[Fraction, Field(gt=0)] = 1.0
    service_life_years: Annotated[Positive, Field(ge=0.01)] = 10.0
    cost_eur_per_kwh: _Cost = 250.0
    connection: Connection | None = None
    # The attribute `ageing_eur_per_mwh` is the cost in force, whether it is given or derived.
    given_ageing_eur_per_mwh: _Cost | None = Field(default=None, alias="ageing_eur_per_mwh")

    def _fields_to_omit(self) -> list[str]:
        unused = () if self.given_ageing_eur_per_mwh is None else LIFETIME_KEYS
        return [*super()._fields_to_omit(), *unused]

    @model_validator(mode="before")
    @classmethod
    def _convert_round_trip_efficiency(cls, values: Any) -> Any:
        """Replace a round-trip efficiency by the one-way efficiency, which is its square root."""
        if not isinstance(values, dict) or values.get("round_trip_efficiency") is None:
            return values
        if "efficiency" in values:
            raise ValueError("efficiency (one way) and round_trip_efficiency are both given. Keep one.")

        round_trip = values["round_trip_efficiency"]
        is_number = isinstance(round_trip, int | float) and not isinstance(round_trip, bool)
        if is_number and LOWEST_EFFICIENCY <= round_trip <= 1:
            return {**values, "round_trip_efficiency": None, "efficiency": round_trip**0.5}
        return values  # the field's own check names the fault

    @model_validator(mode="after")
    def _check_soc_range(self) -> Self:
        if self.soc_min >= self.soc_max:
            raise ValueError(f"soc_min is {self.soc_min:g}, but should be below soc_max, {self.soc_max:g}.")
        if not self.soc_min <= self.soc_start <= self.soc_max:
            raise ValueError(
                f"soc_start is {self.soc_start:g}, but should be between soc_min and soc_max, "
                f"{self.soc_min:g} and {self.soc_max:g}."
            )
        return self

    @model_validator(mode="after")
    def _check_ageing_is_given_once(self) -> Self:
        for key in LIFETIME_KEYS:
            if self.given_ageing_eur_per_mwh is not None and key in self.model_fields_set:
                raise ValueError(f"ageing_eur_per_mwh and {key} are both given, but the first replaces it. Keep one.")
        return self

    @property
    def lifetime_cycles(self) -> float:
        """Return how many times the battery may charge its energy in its life."""
        return self.service_life_years * self.cycles_per_day * DAYS_PER_YEAR

    @property
    def ageing_eur_per_mwh(self) -> float:
        """Return the ageing cost: as given, or else the purchase cost spread over the energy charged in its life."""
        if self.given_ageing_eur_per_mwh is not None:
            return self.given_ageing_eur_per_mwh
        return 1000 * self.cost_eur_per_kwh / self.lifetime_cycles


def standard_batteries(sizes_h: tuple[int, ...] = (1, 2)) -> dict[str, Battery]:
    """Make batteries of 1 MW with these durations, each at one cycle a day and at two."""
    batteries = {}
    for hours in sizes_h:
        for cycles in (1, 2):
            batteries[f"{hours}h{cycles}c"] = Battery(energy_mwh=hours, cycles_per_day=cycles)
    return batteries


def batteries_known_by_name() -> dict[str, Battery]:
    """Return the batteries that `--battery` accepts without any settings."""
    return standard_batteries((1, 2, 4))


def choose_lead_battery(batteries: list[str]) -> str:
    """Choose the battery to show where there is room for only one."""
    return "2h2c" if "2h2c" in batteries else batteries[0]


def lone_connection_notices(batteries: dict[str, Battery]) -> list[Notice]:
    """Warn of each battery that states only a connection while another has none, which suggests a misspelt name."""
    unconnected = [
        name for name, battery in batteries.items() if battery.model_fields_set and battery.connection is None
    ]
    if not unconnected:
        return []
    return [
        Notice(
            "lone_connection",
            f"{name!r} has only a connection, so it is a battery of 1 MW and 2 MWh.",
            f"If that is the connection of {unconnected[0]!r}, give both tables the same name.",
        )
        for name, battery in batteries.items()
        if battery.model_fields_set == {"connection"}
    ]

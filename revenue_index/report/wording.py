"""What the workbook and the page both say about the index."""

from typing import Any

from revenue_index.catalogue import LABELS, MARKETS
from revenue_index.index.periods import ENOUGH_DAYS
from revenue_index.names import GENERATED_NOTICE
from revenue_index.results.summary import OWN_TABLES, ZoneSummary
from revenue_index.zones import ZONES

INDEX_NAME = "Battery revenue index"
_KINDS = {
    "wholesale": "Wholesale markets: each day, the widest price spreads are traded one after another, within the "
    "battery's limits on charge, power and cycles.",
    "reserve": "Reserves: the power that the battery may offer, times the capacity price.",
}
_ALWAYS = (
    "The markets are alternatives, and do not add up.",
    "Annualised figures are the mean of the days that have a value, times 365. A missing day is never filled in.",
)
THIN = f"rests on less than {100 * ENOUGH_DAYS:.0f} % of its period's days"
THIN_MONTH = f"A ring marks a figure that {THIN}."
AUDIT = (
    "The audit shares no code with the valuation. From the settings and the raw prices, it checks every schedule's "
    "state of charge, power, cycles and energy balance, and works every value out again."
)
LIMITS = (
    "It is a potential, not a forecast: it assumes perfect foresight of each day's prices.",
    "The battery is a price taker: its bids always clear and move no price.",
    "It is revenue, not profit. Ageing is a hurdle for each trade, but is not deducted; nor are fees, "
    "grid charges or taxes. Activated reserve energy is left out, except as an estimate of its own.",
)
CREDIT = (
    "The method follows the Battery Revenue Index by Jonas Brucksch and Jonas van Ouwerkerk (ISEA, RWTH Aachen; "
    "battery-charts.de). This index is independent of ISEA. Its aFRR and cross-market series are not comparable "
    "with those that ISEA publishes, which follow a later method."
)


def title(contents: ZoneSummary) -> str:
    return f"{INDEX_NAME}, {ZONES[contents.zone].label}"


def stage_label(stage: str) -> str:
    """Where its market is named already."""
    label = LABELS[stage].split(": ")[-1]
    return label.capitalize() if label.islower() else label


def method(contents: ZoneSummary) -> list[str]:
    """What each market that is shown is, and how it is valued."""
    markets = [MARKETS[name] for name in contents.markets]
    kinds = [line for kind, line in _KINDS.items() if any(market.kind == kind for market in markets)]
    return [*(f"{market.label}: {market.about}" for market in markets), *kinds, *_ALWAYS]


def price_credit(contents: ZoneSummary) -> str:
    if contents.generated:
        return GENERATED_NOTICE
    names = [name + " (CC BY 4.0)" * ("SMARD" in name) for name in contents.publishers or [OWN_TABLES]]
    return f"Prices: {'; '.join(names)}."


def versions(contents: ZoneSummary) -> str:
    return f"Method version {contents.method_version}, revenue-index {contents.package_version}."


def size_words(battery: dict[str, Any]) -> str:
    """Such as "2 hours, 2 cycles a day"."""
    hours, cycles = f"{round(battery['energy_mwh'] / battery['power_mw'], 2):g}", f"{battery['cycles_per_day']:g}"
    return f"{hours} hour{'s' * (hours != '1')}, {cycles} cycle{'s' * (cycles != '1')} a day"


def battery_words(contents: ZoneSummary, name: str) -> str:
    """A name that says more than the size stands in front of it."""
    battery = contents.settings["batteries"].get(name)
    if not battery:
        return name
    standard_name = f"{battery['energy_mwh'] / battery['power_mw']:g}h{battery['cycles_per_day']:g}c"
    return size_words(battery) if name == standard_name else f"{name} ({size_words(battery)})"


def battery_line(contents: ZoneSummary, name: str) -> str:
    battery = contents.settings["batteries"].get(name)
    if not battery:
        return ""
    cycles = battery["cycles_per_day"]
    return (
        f"{battery['energy_mwh']:g} MWh, {battery['power_mw']:g} MW, "
        f"up to {cycles:g} cycle{'s' * (cycles != 1)} a day, "
        f"{battery['efficiency']:.1%} efficient each way"
    ) + ", behind a limited grid connection" * ("connection" in battery)

"""What the terminal, the workbook, the charts and the page all say about the index."""

from collections.abc import Iterable
from typing import Any

from revenue_index.catalogue import LABELS, MARKETS
from revenue_index.index.periods import ENOUGH_DAYS
from revenue_index.names import GENERATED_NOTICE
from revenue_index.results.summary import OWN_TABLES, BacktestFigures, ZoneSummary
from revenue_index.zones import SMARD_RESERVATION, ZONES

INDEX_NAME = "Battery revenue index"
ZONES_TITLE = f"{INDEX_NAME}, zones side by side"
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
THIN_RANKING = f"* Rests on less than {100 * ENOUGH_DAYS:.0f} % of a year, so a year may differ much."
AUDIT = (
    "The audit shares no code with the valuation. From the settings and the raw prices, it checks every schedule's "
    "state of charge, power, cycles and energy balance, and works every value out again."
)
LIMITS = (
    "It is a potential, not a forecast: it assumes perfect foresight of each day's prices. Only the backtest does not.",
    "The battery is a price taker: its bids move no price, and outside the backtest they always clear.",
    "It is revenue, not profit. Ageing is a hurdle for each trade, but is not deducted; nor are fees, "
    "grid charges or taxes. Activated reserve energy is left out, except as an estimate of its own.",
)
CREDIT = (
    "The method follows the Battery Revenue Index by Jonas Brucksch and Jonas van Ouwerkerk (ISEA, RWTH Aachen; "
    "battery-charts.de). This index is independent of ISEA. Its aFRR and cross-market series are not comparable "
    "with those that ISEA publishes, which follow a later method."
)


def thin_words(period_days: int) -> str:
    """Return what the mark on a figure means, for a period of so many days."""
    return f"Rests on less than {100 * ENOUGH_DAYS:.0f} % of the {period_days:,} days"


def title(summary: ZoneSummary) -> str:
    """Return the title of the zone's page."""
    return f"{INDEX_NAME}, {ZONES[summary.zone].label}"


def long_title(summary: ZoneSummary) -> str:
    """Return the title with the zone's short name too."""
    return f"{INDEX_NAME}, {ZONES[summary.zone].title}"


def stage_label(stage: str) -> str:
    """Return the stage's label for a place that names its market already."""
    label = LABELS[stage].split(": ")[-1]
    return label.capitalize() if label.islower() else label


def method(summary: ZoneSummary) -> list[str]:
    """Return what each market that is shown is, and how it is valued."""
    markets = [MARKETS[name] for name in summary.markets]
    kinds = [line for kind, line in _KINDS.items() if any(market.kind == kind for market in markets)]
    return [*(f"{market.label}: {market.about}" for market in markets), *kinds, *_ALWAYS]


def price_credit(zones: Iterable[ZoneSummary]) -> str:
    """Return the credit for the prices, which names the zones where they have different publishers."""
    zones_by_credit: dict[str, list[str]] = {}
    for each in zones:
        names = [name + " (CC BY 4.0)" * ("SMARD" in name) for name in each.publishers or [OWN_TABLES]]
        credit = GENERATED_NOTICE if each.generated else f"Prices: {'; '.join(names)}."
        zones_by_credit.setdefault(credit, []).append(each.zone)
    credits = [
        f"{credit.removesuffix('.')}, for {', '.join(names)}." if len(zones_by_credit) > 1 else credit
        for credit, names in zones_by_credit.items()
    ]
    return " ".join([*credits, *[SMARD_RESERVATION] * any("SMARD" in credit for credit in credits)])


def hindsight_words(backtest: BacktestFigures) -> str:
    """Return the words that say whether the backtest used hindsight."""
    return "with some hindsight" if backtest.uses_hindsight else "without hindsight"


def backtest_line(backtest: BacktestFigures) -> str:
    """Return a sentence with the backtest's figure, its share of the mix and the share of its bids accepted."""
    figure, share, accepted = backtest.figure, backtest.share_of_headline, backtest.share_accepted
    line = f"Backtest, {hindsight_words(backtest)}: "
    line += f"{figure.eur_per_mw_year / 1000:,.1f}{'*' * figure.is_thin} kEUR/MW a year"
    line += "" if share is None else f", or {100 * share:.0f} % of the mix"
    return line + ("." if accepted is None else f"; {100 * accepted:.0f} % of its aFRR bids were accepted.")


def versions(summary: ZoneSummary) -> str:
    """Return a sentence with the versions of the method and the package."""
    return f"Method version {summary.method_version}, revenue-index {summary.package_version}."


def size_words(battery: dict[str, Any]) -> str:
    """Return words such as "2 hours, 2 cycles a day"."""
    hours = f"{round(battery['energy_mwh'] / battery['power_mw'], 2):g}"
    return f"{hours} hour{'s' * (hours != '1')}, {_cycles(battery)}"


def _cycles(battery: dict[str, Any]) -> str:
    cycles = f"{battery['cycles_per_day']:g}"
    return f"{cycles} cycle{'s' * (cycles != '1')} a day"


def battery_words(summary: ZoneSummary, name: str) -> str:
    """Return the battery's size in words, after its name if that says more than the size."""
    battery = summary.settings["batteries"].get(name)
    if not battery:
        return name
    standard_name = f"{battery['energy_mwh'] / battery['power_mw']:g}h{battery['cycles_per_day']:g}c"
    return size_words(battery) if name == standard_name else f"{name} ({size_words(battery)})"


def battery_size(summary: ZoneSummary, name: str) -> str:
    """Return the battery's size in words, and whether its connection is limited or it has ended."""
    battery = summary.settings["batteries"].get(name)
    if not battery:
        return name
    ended = f", ended on {summary.ended[name]}" if name in summary.ended else ""
    return size_words(battery) + ", limited connection" * bool(battery.get("connection")) + ended


def battery_line(summary: ZoneSummary, name: str) -> str:
    """Return the battery's energy, power, cycles and efficiency in words."""
    battery = summary.settings["batteries"].get(name)
    if not battery:
        return ""
    size = f"{battery['energy_mwh']:g} MWh, {battery['power_mw']:g} MW, up to {_cycles(battery)}"
    connection = ", behind a limited grid connection" * ("connection" in battery)
    return f"{size}, {battery['efficiency']:.1%} efficient each way{connection}"

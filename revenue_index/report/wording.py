"""What the terminal, the workbook, the charts and the page all say about the index."""

from collections.abc import Iterable
from typing import Any

from revenue_index.catalogue import LABELS, MARKETS, Market, of_kind
from revenue_index.config.settings import required_inputs
from revenue_index.index.periods import ENOUGH_DAYS
from revenue_index.names import GENERATED_CREDIT, GENERATED_NOTICE
from revenue_index.prices.publishers import OWN_TABLES, Publisher, publisher_named
from revenue_index.results.summary import BacktestFigures, Figure, ZoneSummary
from revenue_index.zones import ZONES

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
    "battery-charts.de). This index is independent of ISEA. Its aFRR series and its stack are not comparable "
    "with those that ISEA publishes, which follow a later method."
)


def thin_words(period_days: int) -> str:
    """Say what the mark on a figure means, for a period of so many days."""
    return f"Rests on less than {100 * ENOUGH_DAYS:.0f} % of the {period_days:,} days"


def long_title(summary: ZoneSummary) -> str:
    """Return the title, with the zone's name and its short name."""
    return f"{INDEX_NAME}, {ZONES[summary.zone].title}"


def stage_label(stage: str) -> str:
    """Label a stage without its market, for a place that names the market already."""
    label = LABELS[stage].split(": ")[-1]
    return label.capitalize() if label.islower() else label


def about(summary: ZoneSummary, market: Market) -> str:
    """Say in a line what the market is. The mix names only the reserves that it sells in this zone."""
    if market.kind != "mix":
        return market.about

    inputs = required_inputs([market.name], summary.listed_settings, ZONES[summary.zone])
    reserves = [LABELS[reserve] for reserve in of_kind("reserve") if reserve in inputs]
    if len(reserves) > 1:
        return market.about
    if not reserves:
        return "Each four-hour block goes to trading, as no reserve is sold."
    return f"Each four-hour block goes to what earns most: trading or {reserves[0]}."


def method(summary: ZoneSummary) -> list[str]:
    """Explain what each market that is shown is, and how it is valued."""
    markets = [MARKETS[name] for name in summary.markets]
    kinds = {market.kind for market in markets}
    about_markets = [f"{market.label}: {about(summary, market)}" for market in markets]
    about_kinds = [line for kind, line in _KINDS.items() if kind in kinds]
    return [*about_markets, *about_kinds, *_ALWAYS]


def with_generated_notice(lines: list[str], generated: bool) -> list[str]:
    """Start the lines with the notice that the prices are generated, if they are."""
    return [GENERATED_NOTICE, *lines] if generated else lines


def price_credit(summaries: Iterable[ZoneSummary]) -> str:
    """Credit the prices' publishers, with their reservations. Zones are named where their publishers differ."""
    zones_by_credit: dict[str, list[str]] = {}
    reservations = []
    for summary in summaries:
        if summary.generated:
            credit = GENERATED_CREDIT
        else:
            publishers = _publishers(summary)
            credit = "Prices: " + "; ".join(publisher.credit for publisher in publishers)
            reservations += [publisher.reservation for publisher in publishers if publisher.reservation]
        zones_by_credit.setdefault(credit, []).append(summary.zone)

    if len(zones_by_credit) == 1:
        sentences = [f"{credit}." for credit in zones_by_credit]
    else:
        sentences = [f"{credit}, for {', '.join(zones)}." for credit, zones in zones_by_credit.items()]
    return " ".join([*sentences, *dict.fromkeys(reservations)])


def _publishers(summary: ZoneSummary) -> list[Publisher]:
    return [publisher_named(name) for name in summary.publishers or [OWN_TABLES]]


def figure_words(figure: Figure) -> str:
    """Word a figure, such as "123.4 kEUR/MW a year". A star marks one that rests on few days."""
    mark = "*" if figure.is_thin else ""
    return f"{figure.eur_per_mw_year / 1000:,.1f}{mark} kEUR/MW a year"


def hindsight_words(backtest: BacktestFigures) -> str:
    """Say whether the backtest used hindsight."""
    return "with some hindsight" if backtest.uses_hindsight else "without hindsight"


def backtest_line(backtest: BacktestFigures) -> str:
    """Word the backtest's figure, its share of the mix and the share of its bids that were accepted."""
    line = f"Backtest, {hindsight_words(backtest)}: {figure_words(backtest.figure)}"
    if backtest.share_of_headline is not None:
        line += f", or {100 * backtest.share_of_headline:.0f} % of the mix"
    if backtest.share_accepted is not None:
        line += f"; {100 * backtest.share_accepted:.0f} % of its aFRR bids were accepted"
    return f"{line}."


def versions(summary: ZoneSummary) -> str:
    """Name the versions of the method and the package."""
    return f"Method version {summary.method_version}, revenue-index {summary.package_version}."


def size_words(battery: dict[str, Any]) -> str:
    """Word a battery's size, such as "2 hours, 2 cycles a day"."""
    hours = round(_hours(battery), 2)
    return f"{_quantity(hours, 'hour')}, {_cycles(battery)}"


def _hours(battery: dict[str, Any]) -> float:
    return float(battery["energy_mwh"] / battery["power_mw"])


def _cycles(battery: dict[str, Any]) -> str:
    return f"{_quantity(battery['cycles_per_day'], 'cycle')} a day"


def _quantity(number: float, unit: str) -> str:
    """Put a number before its unit, as in "1 hour" or "1.5 hours"."""
    digits = f"{number:g}"
    return f"1 {unit}" if digits == "1" else f"{digits} {unit}s"


def battery_words(summary: ZoneSummary, name: str) -> str:
    """Word the battery's size, after its name if that says more than the size."""
    battery = summary.settings["batteries"].get(name)
    if not battery:
        return name

    standard_name = f"{_hours(battery):g}h{battery['cycles_per_day']:g}c"
    if name == standard_name:
        return size_words(battery)
    return f"{name} ({size_words(battery)})"


def battery_size(summary: ZoneSummary, name: str) -> str:
    """Word the battery's size, and say if its connection is limited or it has ended."""
    battery = summary.settings["batteries"].get(name)
    if not battery:
        return name

    parts = [size_words(battery)]
    if battery.get("connection"):
        parts.append("limited connection")
    if name in summary.ended:
        parts.append(f"ended on {summary.ended[name]}")
    return ", ".join(parts)


def battery_line(summary: ZoneSummary, name: str) -> str:
    """Word the battery's energy, power, cycles and efficiency."""
    battery = summary.settings["batteries"].get(name)
    if not battery:
        return ""

    parts = [
        f"{battery['energy_mwh']:g} MWh",
        f"{battery['power_mw']:g} MW",
        f"up to {_cycles(battery)}",
        f"{battery['efficiency']:.1%} efficient each way",
    ]
    if "connection" in battery:
        parts.append("behind a limited grid connection")
    return ", ".join(parts)

"""A month's tables: bridge.csv, and the columns of the workbook's sheets."""

from collections.abc import Sequence

import pandas as pd

from revenue_index.catalogue import BACKTEST, LABELS, STAGES
from revenue_index.markets.streams import STREAMS
from revenue_index.report.month import words
from revenue_index.report.month.content import MonthReport
from revenue_index.report.sheets import DAY, MONEY, MONTH, ONE_DECIMAL, PERCENT, WHOLE, Column
from revenue_index.results.month.bridge import PRICE, TOTAL, Effect
from revenue_index.results.month.changes import Bridge, MarketMonth
from revenue_index.results.month.figures import MonthFigures
from revenue_index.results.month.indicators import Indicator
from revenue_index.results.month.zones import MonthZones
from revenue_index.zones import ZONES

BRIDGE_COLUMNS = ["month", "battery", "market", "against", "stream", "effect", "eur_per_mw_year"]
_CHANGE = "+0.0%;-0.0%;0.0%"
_ANNUALISED = "\n(kEUR/MW\na year)"


def _all_results(figures: MonthFigures) -> list[MarketMonth]:
    """List every battery's result in every market, with the report's own battery and markets first."""
    results = []
    for battery in dict.fromkeys([figures.battery, *figures.results]):
        by_market = figures.results[battery]
        results += [by_market[market] for market in figures.markets if market in by_market]
    return results


def _all_effects(figures: MonthFigures) -> list[tuple[MarketMonth, Bridge, Effect]]:
    effects = []
    for result in _all_results(figures):
        for bridge in result.bridges:
            effects += [(result, bridge, effect) for effect in bridge.effects]
    return effects


def bridge_table(figures: MonthFigures) -> pd.DataFrame:
    """Build the rows of bridge.csv, for every battery and market."""
    rows = []
    for result, bridge, effect in _all_effects(figures):
        stream = STAGES[effect.stream].key if effect.stream in STAGES else effect.stream
        subject = (str(figures.month), result.battery, result.market, str(bridge.before.month))
        rows.append((*subject, stream, effect.kind, effect.eur_per_mw_year))
    return pd.DataFrame(rows, columns=BRIDGE_COLUMNS)


def day_table(figures: MonthFigures) -> pd.DataFrame:
    """Tabulate the headline, its stages and the backtest in EUR/MW, with a row for every day of the month."""
    rows = {}
    for day in figures.days:
        backtest = {BACKTEST: day.backtest_eur_per_mw} if figures.backtest else {}
        rows[pd.Timestamp(day.day)] = {figures.market: day.eur_per_mw, **day.by_stage, **backtest}
    all_days = pd.date_range(figures.month.first_day, figures.month.last_day)
    return pd.DataFrame.from_dict(rows, orient="index", dtype=float).reindex(all_days)


def workbook_tables(report: MonthReport) -> dict[str, list[Column]]:
    """Build the columns of each sheet that has rows, by the sheet's name."""
    figures = report.figures
    tables = {
        "Bridge": _bridge_columns(figures),
        "Days": _day_columns(figures),
        "Market": _indicator_columns(figures, figures.prices),
        "Activity": _activity_columns(figures),
        "Batteries": _battery_columns(report),
    }
    if report.zones:
        tables["Zones"] = _zone_columns(report.zones)
    return {name: columns for name, columns in tables.items() if len(columns[0].values)}


def level_columns(report: MonthReport) -> list[Column]:
    """Build the first sheet's table, with a row for the headline and one for the backtest."""
    shown = report.figures.shown
    results = [market.result for market in shown]
    return [
        Column("Market", [LABELS[result.market] for result in results]),
        *_revenue_columns(report.figures, results),
        Column("Rank among\nthe months\nso far", [words.place_words(market.rank) for market in shown]),
    ]


def _revenue_columns(figures: MonthFigures, results: list[MarketMonth]) -> list[Column]:
    """Build the columns of the month's revenue, and of each compared month with the change since."""
    thin = [result.figure.is_thin for result in results]
    month, month_before, year_before = figures.month.with_compared
    keur = [result.figure.eur_per_mw_year / 1000 for result in results]
    columns = [
        Column(f"{month.short_words}\n(EUR/MW)", [result.figure.eur_per_mw for result in results], WHOLE, thin),
        Column(month.short_words + _ANNUALISED, keur, ONE_DECIMAL, thin),
    ]

    bridges_by_month = {
        month_before: [result.on_month for result in results],
        year_before: [result.on_year for result in results],
    }
    for earlier, bridges in bridges_by_month.items():
        keur_before = [bridge.before.eur_per_mw_year / 1000 if bridge else None for bridge in bridges]
        thin_before = [bridge.before.is_thin if bridge else False for bridge in bridges]
        shares = [bridge.change_share if bridge else None for bridge in bridges]
        columns.append(Column(earlier.short_words + _ANNUALISED, _numbers(keur_before), ONE_DECIMAL, thin_before))
        columns.append(Column(f"Change on\n{earlier.short_words}", _numbers(shares), _CHANGE))
    return columns


def _numbers(values: Sequence[float | None]) -> pd.Series:
    return pd.Series(values, dtype=float)


def _bridge_columns(figures: MonthFigures) -> list[Column]:
    rows = _all_effects(figures)
    effects = [effect for _, _, effect in rows]
    return [
        Column("Battery", [result.battery for result, _, _ in rows]),
        Column("Market", [LABELS[result.market] for result, _, _ in rows]),
        Column("Against", pd.to_datetime([bridge.before.month.first_day for _, bridge, _ in rows]), MONTH),
        Column("Stream", [words.series_label(effect.stream) for effect in effects]),
        Column("Effect", [effect.kind for effect in effects]),
        Column("Change\n(EUR/MW a year)", _numbers([effect.eur_per_mw_year for effect in effects]), MONEY),
        Column("Before", _numbers([effect.before for effect in effects]), MONEY),
        Column("After", _numbers([effect.after for effect in effects]), MONEY),
        Column("Unit of those", [_unit(effect) for effect in effects]),
    ]


def _unit(effect: Effect) -> str:
    """Give the unit of what moved."""
    if effect.kind == TOTAL:
        return "EUR/MW a year"
    stream = STREAMS[effect.stream]
    return stream.price_unit if effect.kind == PRICE else f"{stream.volume_unit} a year, per MW"


def _day_columns(figures: MonthFigures) -> list[Column]:
    days = day_table(figures)
    total = figures.headline.result.figure.eur_per_mw
    places = {pd.Timestamp(day.day): place for place, day in figures.best_and_worst_days.items()}

    columns = [Column("Day", days.index, DAY)]
    columns += [Column(f"{LABELS[series]}\n(EUR/MW)", days[series].to_numpy(), MONEY) for series in days.columns]
    if total > 0:
        columns.append(Column("Share of\nthe month", days[figures.market].to_numpy() / total, PERCENT))
    return [*columns, Column("Place", [places.get(day, "") for day in days.index])]


def _indicator_columns(figures: MonthFigures, indicators: list[Indicator]) -> list[Column]:
    columns = [
        Column("Figure", [indicator.label for indicator in indicators]),
        Column("Unit", [indicator.unit for indicator in indicators]),
    ]
    for position, month in enumerate(figures.month.with_compared):
        values = _numbers([indicator.values[position] for indicator in indicators])
        thin = [indicator.are_thin[position] for indicator in indicators]
        columns.append(Column(month.short_words, values, MONEY, thin))
    return columns


def _activity_columns(figures: MonthFigures) -> list[Column]:
    markets = []
    indicators = []
    for shown in figures.shown:
        markets += [LABELS[shown.result.market] for _ in shown.activity]
        indicators += shown.activity
    return [Column("Market", markets), *_indicator_columns(figures, indicators)]


def _battery_columns(report: MonthReport) -> list[Column]:
    results = _all_results(report.figures)
    return [
        Column("Battery", [result.battery for result in results]),
        Column("Market", [LABELS[result.market] for result in results]),
        Column("With a value\n(days)", [result.figure.days for result in results], WHOLE),
        *_revenue_columns(report.figures, results),
        Column("In words", [report.battery_words[result.battery] for result in results]),
    ]


def _zone_columns(zones: MonthZones) -> list[Column]:
    rows = []
    for ranked in zones.markets:
        for rank, (zone, amount) in enumerate(ranked.eur_per_mw_year.items(), start=1):
            rows.append((LABELS[ranked.market], zone, amount / 1000, rank, ranked.shared_days))
    table = pd.DataFrame(rows, columns=["market", "zone", "keur", "rank", "days"])
    return [
        Column("Market", table["market"]),
        Column("Zone", table["zone"]),
        Column("Revenue" + _ANNUALISED, table["keur"], ONE_DECIMAL),
        Column("Rank", table["rank"], WHOLE),
        Column("Shared days", table["days"], WHOLE),
        Column("Name", [ZONES[zone].label for zone in table["zone"]]),
    ]

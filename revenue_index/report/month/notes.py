"""What a reader must know before comparing the months: missing days, dominant days and unlike products."""

from collections.abc import Iterator
from dataclasses import dataclass, replace

import numpy as np

from revenue_index import calendar
from revenue_index.catalogue import FIRST_MARKET, LABELS, MARKETS
from revenue_index.config.settings import series_settings
from revenue_index.markets.streams import has_streams
from revenue_index.markets.valuation import capture_rate
from revenue_index.notices import Notice, describe_days, listed
from revenue_index.prices.assemble import HOURLY_MEANS
from revenue_index.report.month.words import KEUR_A_YEAR, capitalised, day_words, keur, market_noun, percent
from revenue_index.results.month.changes import MarketMonth
from revenue_index.results.month.dates import Month
from revenue_index.results.month.figures import MonthFigures
from revenue_index.results.month.history import MonthFigure, ZoneHistory

_QUARTER_HOUR = 0.25
_BLOCK_HOURS = 4
_HINDSIGHT = "hindsight"  # the code of a notice


@dataclass(frozen=True)
class MonthNote:
    """A notice on one market's figures in some months, with a few words for the one line that a slide has."""

    notice: Notice
    brief: str
    market: str
    months: tuple[Month, ...]


def month_notes(history: ZoneHistory, figures: MonthFigures) -> list[MonthNote]:
    """List the notes on the markets that the report shows in full, the weightiest first."""
    results = [shown.result for shown in figures.shown]
    notes = list(_other_headline_notes(history, figures))
    finders = (
        _missing_day_notes,
        _settings_notes,
        _dominant_day_notes,
        _product_notes,
        _volume_notes,
        _hindsight_notes,
    )
    for find_notes in finders:
        for result in results:
            notes += find_notes(history, result)
    return notes


def distinct_notices(notes: list[MonthNote]) -> list[Notice]:
    """List the notes' notices. Of those that say the same of the headline and the backtest, the first is enough."""
    by_subject: dict[tuple[object, ...], Notice] = {}
    for note in notes:
        by_subject.setdefault((note.notice.code, note.months, note.notice.days), note.notice)
    return list(by_subject.values())


def _compared_figures(result: MarketMonth) -> list[MonthFigure]:
    return [result.figure, *(bridge.before for bridge in result.bridges)]


def _other_headline_notes(history: ZoneHistory, figures: MonthFigures) -> Iterator[MonthNote]:
    """Say so if the zone's usual headline has no value in this month."""
    usual = history.summary.headline.name
    if usual not in figures.results[figures.battery]:
        lack = capitalised(f"{market_noun(usual)} has no value in {figures.month.words}")
        notice = Notice("other_headline", f"{lack}, so this report is about {market_noun(figures.market)}.")
        yield MonthNote(notice, f"{lack}.", figures.market, (figures.month,))


def _missing_day_notes(history: ZoneHistory, result: MarketMonth) -> Iterator[MonthNote]:
    """Name the days that the month lacks, and those that a compared month lacks if it is thin."""
    for figure in _compared_figures(result):
        month = figure.month
        is_missing = np.isnan(history.by_day(result.battery, result.market, month))
        if not is_missing.any() or (figure is not result.figure and not figure.is_thin):
            continue

        days = calendar.iso_days(month.days[is_missing])
        count = f"{figure.days} of {figure.period_days} days"
        lack = f"{market_noun(result.market)} has no value on {describe_days(days, most=2)}"
        if figure.is_thin:
            problem = f"* {month.words} is thin, with {count}, so a whole month may differ much: {lack}."
            brief = f"* {month.short_words} has only {count}."
        else:
            problem = f"{month.words} rests on {count}: {lack}."
            brief = f"{month.short_words} has {count}."
        code = "thin_month" if figure.is_thin else "missing_days"
        yield MonthNote(Notice(code, problem, days=days), brief, result.market, (month,))


def _settings_notes(history: ZoneHistory, result: MarketMonth) -> Iterator[MonthNote]:
    """Name each compared month from which the change may come from a publication's new settings."""
    earlier_days: set[str] = set()
    for notice in history.summary.notices:
        if notice.code == "earlier_settings":
            earlier_days.update(notice.days)
    if not earlier_days:
        return

    for bridge in result.bridges:
        days: set[str] = set()
        for month in (bridge.before.month, bridge.after.month):
            has_value = ~np.isnan(history.by_day(result.battery, result.market, month))
            days.update(calendar.iso_days(month.days[has_value]))
        if days & earlier_days and days - earlier_days:
            problem = (
                "Some values stand under earlier settings or an earlier method version, "
                f"which may be part of the change on {bridge.before.month.words}."
            )
            brief = "Some values stand under earlier settings."
            yield MonthNote(Notice("mixed_settings", problem), brief, result.market, (bridge.before.month,))


def _dominant_day_notes(history: ZoneHistory, result: MarketMonth) -> Iterator[MonthNote]:
    """Name each day that makes a fifth of the month, or of a compared month."""
    for figure in _compared_figures(result):
        dominant = history.dominant_day(result.battery, result.market, figure)
        if dominant is None:
            continue

        fact = f"{day_words(dominant.day)} {dominant.day.year} makes {percent(dominant.share)} of its month"
        others = f"The other days come to {keur(dominant.others_eur_per_mw_year)} {KEUR_A_YEAR}."
        notice = Notice("dominant_day", f"{fact} in {market_noun(result.market)}. {others}", days=(str(dominant.day),))
        yield MonthNote(notice, f"{fact}.", result.market, (figure.month,))


def _product_notes(history: ZoneHistory, result: MarketMonth) -> Iterator[MonthNote]:
    """Say where a compared month had products of another length, in a market whose prices the result needs."""
    month = result.figure.month
    for market in history.inputs(result.battery, result.market):
        products = _product_words(history, result, market, month)
        earlier_by_products: dict[str, list[Month]] = {}
        for bridge in result.bridges:
            earlier_products = _product_words(history, result, market, bridge.before.month)
            if products and earlier_products and earlier_products != products:
                earlier_by_products.setdefault(earlier_products, []).append(bridge.before.month)

        for earlier_products, earlier in earlier_by_products.items():
            names = listed(other.words for other in earlier)
            subject = f"{LABELS[market]} products"
            problem = f"{subject} were {earlier_products} in {names}, but {products} in {month.words}."
            brief = f"{subject} changed from {earlier_products} to {products}."
            yield MonthNote(Notice("unlike_products", problem), brief, result.market, tuple(earlier))


def _product_words(history: ZoneHistory, result: MarketMonth, market: str, month: Month) -> str:
    """Word the products of a market's prices in a month, or give "" if they are unknown or cannot differ."""
    mean_hours = history.statistic(month, f"{market}_product_hours")
    if mean_hours is None:
        return ""
    if market != FIRST_MARKET:
        return "four-hour blocks" if mean_hours == _BLOCK_HOURS else "whole days"

    settings = series_settings(history.settings(result.battery, result.market), result.market)
    trades_only_hours = (getattr(settings, "delivery_hours", None) or 0) >= 1 or MARKETS[result.market].kind == "spread"
    if trades_only_hours:
        return ""
    return {1: "hours", _QUARTER_HOUR: "quarter-hours"}.get(mean_hours, "both hours and quarter-hours")


def _volume_notes(history: ZoneHistory, result: MarketMonth) -> Iterator[MonthNote]:
    """Say where volumes are missing, because a value's prices were gone when its publication was upgraded."""
    if not has_streams(result.market):
        return

    figures = _compared_figures(result)
    months = [figure.month for figure in figures if history.sales(result.battery, result.market, figure) is None]
    if months:
        names = listed(month.words for month in months)
        problem = f"Volumes are not known for every day of {names}, so those changes are not split by price and volume."
        yield MonthNote(Notice("no_volumes", problem), "Some volumes are not known.", result.market, tuple(months))


def _hindsight_notes(history: ZoneHistory, result: MarketMonth) -> Iterator[MonthNote]:
    """Say so if a backtest trades a market whose prices of the day before come too late to plan on."""
    if not MARKETS[result.market].plans_like:
        return

    traded = MARKETS[history.settings(result.battery, result.market).mix.trading.market]
    if traded.is_continuous:
        problem = f"The backtest trades {traded.label}, and so uses some hindsight."
        yield MonthNote(Notice(_HINDSIGHT, problem), problem, result.market, result.figure.month.with_compared)


def assumption_notices(history: ZoneHistory, figures: MonthFigures) -> list[Notice]:
    """List the caveats on the shown markets, with the capture rates and the notices about the battery in them."""
    markets = figures.shown_markets
    notices = history.summary.caveat_notices(markets)

    rates = []
    for market in markets:
        for series in MARKETS[market].stage_names or [market]:
            rate = capture_rate(history.settings(figures.battery, market), series)
            if rate != 1:
                rates.append(f"{rate:g} for {LABELS[series]}")
    if rates:
        notices.append(
            Notice("capture_rates", f"Revenue and achieved prices are after capture rates: {listed(rates)}.")
        )

    for notice in history.summary.notices:
        is_about_battery = not notice.batteries or figures.battery in notice.batteries
        is_general = not notice.days and not notice.file and notice.code != _HINDSIGHT
        if is_general and is_about_battery and notice.market in markets:
            notices.append(notice)
    return notices


def data_notices(history: ZoneHistory, figures: MonthFigures) -> list[Notice]:
    """List the month's restatements, and the zone's notices about days of the three months."""
    return [*_restatement_notices(history, figures), *_notices_on_days(history, figures)]


def _restatement_notices(history: ZoneHistory, figures: MonthFigures) -> Iterator[Notice]:
    """Name the month's days on which a shown market has been restated or withdrawn."""
    corrected: set[str] = set()
    withdrawn: set[str] = set()
    for shown in figures.shown:
        restated = history.restated_days(figures.battery, shown.result.market, figures.month)
        corrected.update(restated.corrected)
        withdrawn.update(restated.withdrawn)

    for code, fate, days in (("restated_days", "restated", corrected), ("withdrawn_days", "withdrawn", withdrawn)):
        if days:
            in_order = tuple(sorted(days))
            problem = f"Values of {describe_days(in_order)} have been {fate}. restatements.csv says why."
            yield Notice(code, problem, days=in_order)


def _notices_on_days(history: ZoneHistory, figures: MonthFigures) -> Iterator[Notice]:
    """Cut the zone's notices down to the compared months' days, and to the markets that the report rests on."""
    markets = {""}  # a notice without a market is about all
    for shown in figures.shown:
        markets.update([shown.result.market, *history.inputs(figures.battery, shown.result.market)])

    month_days = [figure.month.days for figure in _compared_figures(figures.headline.result)]
    compared_days = set(calendar.iso_days(np.concatenate(month_days)))
    hourly_mean_days: set[str] = set()
    for notice in history.summary.notices:
        days = compared_days.intersection(notice.days)
        if not days or notice.market not in markets:
            continue
        if notice.code == HOURLY_MEANS:
            hourly_mean_days |= days
        else:
            yield replace(notice, days=tuple(sorted(days)), file="")

    if hourly_mean_days:
        in_order = tuple(sorted(hourly_mean_days))
        problem = "hourly means stand in for quarter-hour products, which understates the revenue."
        yield Notice(HOURLY_MEANS, problem, market=FIRST_MARKET, days=in_order)

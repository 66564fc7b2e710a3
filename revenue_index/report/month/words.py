"""How a month's report words its figures. The sentences state what the figures show, and never a cause."""

from collections.abc import Iterable
from datetime import date

from revenue_index.catalogue import LABELS, MARKETS, STAGES
from revenue_index.markets.streams import STREAMS
from revenue_index.notices import listed
from revenue_index.report.wording import stage_label
from revenue_index.results.month.bridge import PRICE, TOTAL, Effect
from revenue_index.results.month.changes import Bridge, MonthRank, market_month, rank_month
from revenue_index.results.month.dates import Month
from revenue_index.results.month.figures import MonthFigures
from revenue_index.results.month.history import ZoneHistory
from revenue_index.results.month.indicators import Indicator
from revenue_index.results.summary import Figure

KEUR_A_YEAR = "kEUR/MW a year"
MISSING = "–"
HOW_TO_READ = (
    "The effects add up to the change exactly. They are arithmetic and not causes: the battery sells more of what pays "
    "more. A price is revenue divided by volume, so that of trading is a margin for each MWh discharged."
)
SMALL_PRINT = (
    "These figures are revenue before ageing, fees, grid charges and taxes, and no forecast. "
    "Annualised means the mean of the days that have a value, times 365."
)
_MOST_SENTENCES = 4
_SMALLEST_EUR_PER_MW_YEAR = 50  # less is rounded away in kEUR
_WORTH_A_MENTION = 0.2  # the second effect, as a share of the largest
_FEWEST_MONTHS_SINCE = 3  # "the highest since" a more recent month says little
_ORDINAL_ENDINGS = {1: "st", 2: "nd", 3: "rd"}
_NOUNS_BY_KIND = {"mix": "the {}", "backtest": "the {}", "spread": "the {}", "stack": "the {} stack"}


def number(value: float | None, decimals: int = 0, sign: str = "") -> str:
    """Format a number with a true minus sign. With `sign="+"`, a rise has its sign too."""
    if value is None:
        return MISSING
    if round(value, decimals) == 0:
        sign = ""
    return f"{value:{sign}z,.{decimals}f}".replace("-", "−")


def keur(eur: float, sign: str = "") -> str:
    """Format an amount in thousands, to one decimal."""
    return number(eur / 1000, 1, sign)


def marked(figure: Figure) -> str:
    """Format an annualised figure in thousands, with a star if it rests on few days."""
    return keur(figure.eur_per_mw_year) + ("*" if figure.is_thin else "")


def percent(share: float, sign: str = "") -> str:
    """Format a share as a whole percentage."""
    return f"{number(100 * share, 0, sign)}\N{NO-BREAK SPACE}%"


def day_words(day: date) -> str:
    """Word a day, such as "1 July"."""
    return f"{day.day} {day:%B}"


def capitalised(words: str) -> str:
    """Give the words a capital first letter, unless they start with a name such as "aFRR"."""
    return words if words[1].isupper() else words[0].upper() + words[1:]


def market_noun(market: str) -> str:
    """Name a market within a sentence, such as "the mix" or "day-ahead trading"."""
    kind = MARKETS[market].kind
    label = _within_sentence(LABELS[market])
    if kind == "wholesale":
        return f"{label} trading"
    return _NOUNS_BY_KIND.get(kind, "{}").format(label)


def explanations(markets: Iterable[str]) -> dict[str, str]:
    """Explain each market in a sentence, by its label."""
    return {MARKETS[market].label: MARKETS[market].about for market in markets}


def _within_sentence(label: str) -> str:
    return label.lower() if label[1:].islower() else label


def series_label(series: str) -> str:
    """Label a stream, a stage or a market, for a place that names the market already."""
    return STREAMS[series].label if series in STREAMS else stage_label(series)


def effect_label(effect: Effect) -> str:
    """Label a step of a bridge, such as "aFRR up price"."""
    if effect.kind == TOTAL:
        return series_label(effect.stream)
    return f"{series_label(effect.stream)} {effect.kind}"


def effect_detail(effect: Effect) -> str:
    """Say what moved in a step of a bridge, such as "24.10 → 22.11 EUR/MW/h"."""
    if effect.kind == TOTAL:
        return ""

    stream = STREAMS[effect.stream]
    if effect.kind != PRICE:
        return f"{number(effect.before)} → {number(effect.after)} {stream.volume_unit}"

    decimals = 2 if stream.reserve else 1
    return f"{number(effect.before, decimals)} → {number(effect.after, decimals)} {stream.price_unit}"


def ordinal(place: int) -> str:
    """Word a place, such as "2nd" or "12th"."""
    is_teen = 11 <= place % 100 <= 13
    ending = "th" if is_teen else _ORDINAL_ENDINGS.get(place % 10, "th")
    return f"{place}{ending}"


def place_words(rank: MonthRank | None) -> str:
    """Word a rank for a table, such as "23rd of 67"."""
    return f"{ordinal(rank.place)} of {rank.months}" if rank else MISSING


def record_words(rank: MonthRank | None, month: Month) -> str:
    """Word how long it is since a month was as high or as low, or give "" if that is recent or not known."""
    if rank is None or rank.has_gap_since:
        return ""

    extreme = "highest" if rank.is_rise else "lowest"
    if rank.since is None:
        return f"the {extreme} in {rank.months} months of data"
    if rank.since > month.shifted(-_FEWEST_MONTHS_SINCE):
        return ""
    return f"the {extreme} since {rank.since.words}"


def change_words(bridge: Bridge) -> str:
    """Set a month against the earlier one, such as "15 % below June"."""
    earlier = bridge.before.month.words_beside(bridge.after.month)
    if bridge.before.is_thin:
        earlier = f"the {bridge.before.days}-day figure for {earlier}"

    change = bridge.change_eur_per_mw_year
    share = bridge.change_share
    size = f"{keur(abs(change))} {KEUR_A_YEAR}" if share is None else percent(abs(share))
    is_level = abs(change) < _SMALLEST_EUR_PER_MW_YEAR if share is None else round(100 * share) == 0
    if is_level:
        return f"about level with {earlier}"
    return f"{size} {'above' if change > 0 else 'below'} {earlier}"


def headline(history: ZoneHistory, battery: str, market: str, month: Month) -> str:
    """Word the month's revenue, its changes and its rank. It may be quoted alone, so it names a dominant day too."""
    result = market_month(history, battery, market, month)
    figure = result.figure
    when = f"In {figure.month.words}"
    if figure.days < figure.period_days:
        when = f"On {figure.days} of the {figure.period_days} days of {figure.month.words}"

    revenue = f"{number(figure.eur_per_mw)} EUR/MW, or {keur(figure.eur_per_mw_year)} {KEUR_A_YEAR}"
    text = f"{when}, {market_noun(result.market)} came to {revenue}."

    comparisons = [change_words(bridge) for bridge in result.bridges]
    record = record_words(rank_month(history, battery, market, month), month)
    if record:
        comparisons.append(record)
    if comparisons:
        text += f" That is {listed(comparisons)}."

    dominant = history.dominant_day(battery, market, figure)
    if dominant:
        text += f" One day brought {percent(dominant.share)} of it."
    return text


def sentences(figures: MonthFigures) -> list[str]:
    """Say what moved most. Where there is little to compare with, describe the month itself."""
    candidates = [_bridge_sentence(bridge) for bridge in figures.headline.result.bridges]
    candidates += [
        _backtest_sentence(figures),
        _prices_sentence(figures),
        _best_day_sentence(figures),
        _largest_stage_sentence(figures),
        _activity_sentence(figures),
    ]
    return [sentence for sentence in candidates if sentence][:_MOST_SENTENCES]


def _largest_effects(bridge: Bridge) -> list[Effect]:
    """Pick the largest effect, and the second if it is worth a mention."""
    visible = [effect for effect in bridge.effects if abs(effect.eur_per_mw_year) >= _SMALLEST_EUR_PER_MW_YEAR]
    two_largest = sorted(visible, key=lambda effect: -abs(effect.eur_per_mw_year))[:2]
    return [
        effect
        for effect in two_largest
        if abs(effect.eur_per_mw_year) >= _WORTH_A_MENTION * abs(two_largest[0].eur_per_mw_year)
    ]


def _effect_words(effect: Effect) -> str:
    """Word what moved, such as "a lower price for upward aFRR"."""
    has_risen = (effect.after or 0) > (effect.before or 0)
    more = "more" if has_risen else "less"
    if effect.kind == TOTAL:
        is_stage = effect.stream in STAGES
        source = _within_sentence(stage_label(effect.stream)) if is_stage else market_noun(effect.stream)
        return f"{more} revenue from {source}"

    stream = STREAMS[effect.stream]
    if effect.kind == PRICE:
        price = f"price for {stream.noun}" if stream.reserve else "trading margin"
        return f"a {'higher' if has_risen else 'lower'} {price}"
    return f"{more} {stream.noun} sold" if stream.reserve else f"{more} energy traded"


def _bridge_sentence(bridge: Bridge) -> str:
    """Name the largest effects against the earlier month."""
    if len(bridge.effects) < 2:
        return ""  # the headline has said all

    earlier = bridge.before.month.words_beside(bridge.after.month)
    opening = f"Against {earlier} ({keur(bridge.change_eur_per_mw_year, '+')} {KEUR_A_YEAR})"
    parts = [f"{_effect_words(effect)} ({keur(effect.eur_per_mw_year, '+')})" for effect in _largest_effects(bridge)]
    if not parts:
        return f"{opening}, nothing moved noticeably."
    subject = "the largest effect was" if len(parts) == 1 else "the largest effects were"
    return f"{opening}, {subject} {listed(parts)}."


def _backtest_sentence(figures: MonthFigures) -> str:
    """Give the backtest's revenue, its share of the headline, and its change on the month."""
    if figures.backtest is None:
        return ""

    result = figures.backtest.result
    details = []
    if figures.backtest_share is not None:
        same_days = "" if result.figure.days == len(figures.days) else " on the same days"
        details.append(f"{percent(figures.backtest_share)} of {market_noun(figures.market)}{same_days}")
    if result.on_month:
        details.append(change_words(result.on_month))

    revenue = f"{keur(result.figure.eur_per_mw_year)} {KEUR_A_YEAR}"
    text = f"The backtest, which plans on the day before's prices, came to {revenue}"
    return f"{text}: {', and '.join(details)}." if details else f"{text}."


def _prices_sentence(figures: MonthFigures) -> str:
    """Give the first two price statistics, each beside that of the month before."""
    parts = []
    for indicator in figures.prices[:2]:
        value, before, _ = indicator.values
        name = indicator.label[0].lower() + indicator.label[1:]
        part = f"the {name} was {number(value, indicator.decimals)} {indicator.unit}"
        is_thin, was_thin, _ = indicator.are_thin
        if is_thin:
            part += " on the days with prices"
        if before is not None and not was_thin:
            earlier = figures.month.shifted(-1).words_beside(figures.month)
            part += f" ({number(before, indicator.decimals)} in {earlier})"
        parts.append(part)
    return capitalised(f"{', and '.join(parts)}.") if parts else ""


def _best_day_sentence(figures: MonthFigures) -> str:
    """Name the best day, with its share of the month if the month earned anything."""
    if len(figures.days) == 1:
        return ""

    best = figures.best_and_worst_days["Best"]
    words = f"The best day was {day_words(best.day)}, with {number(best.eur_per_mw)} EUR/MW"
    total = figures.headline.result.figure.eur_per_mw
    return f"{words}, or {percent(best.eur_per_mw / total)} of the total." if total > 0 else f"{words}."


def _largest_stage_sentence(figures: MonthFigures) -> str:
    """Name the stage that brought the most, if there are several."""
    by_stage = {stage: sum(day.by_stage[stage] for day in figures.days) for stage in figures.stages}
    total = figures.headline.result.figure.eur_per_mw
    if len(by_stage) < 2 or total <= 0:
        return ""

    largest = max(by_stage, key=by_stage.__getitem__)
    return f"{stage_label(largest)} brought the most, {percent(by_stage[largest] / total)} of the revenue."


def _activity_sentence(figures: MonthFigures) -> str:
    """Say how many cycles the battery traded."""
    for indicator in figures.headline.activity:
        if indicator.name in STREAMS and not STREAMS[indicator.name].reserve:
            return f"The battery traded {indicator_cell(indicator, 0)} {indicator.unit}."
    return ""


def indicator_cell(indicator: Indicator, position: int) -> str:
    """Format an indicator's figure for one of its months."""
    return number(indicator.values[position], indicator.decimals)

"""One battery's month in one market: against earlier months, and ranked among them."""

from dataclasses import dataclass

from revenue_index.catalogue import MARKETS
from revenue_index.results.month.bridge import Effect, stage_effects, stream_effects
from revenue_index.results.month.dates import Month
from revenue_index.results.month.history import MonthFigure, ZoneHistory


@dataclass(frozen=True)
class Bridge:
    """The effects that lead from an earlier month's annualised revenue to a later one's."""

    before: MonthFigure
    after: MonthFigure
    effects: list[Effect]

    @property
    def change_eur_per_mw_year(self) -> float:
        """Compute the change, which the effects add up to."""
        return self.after.eur_per_mw_year - self.before.eur_per_mw_year

    @property
    def change_share(self) -> float | None:
        """Compute the change as a fraction of the earlier month, if that earned anything."""
        if self.before.eur_per_mw_year <= 0:
            return None
        return self.change_eur_per_mw_year / self.before.eur_per_mw_year


@dataclass(frozen=True)
class MarketMonth:
    """One battery's month in one market. It has a bridge from each compared month that has a value."""

    battery: str
    market: str
    figure: MonthFigure
    on_month: Bridge | None
    on_year: Bridge | None

    @property
    def bridges(self) -> list[Bridge]:
        """List the bridges that it has."""
        return [bridge for bridge in (self.on_month, self.on_year) if bridge]


@dataclass(frozen=True)
class MonthRank:
    """A month's place among the months up to it. Later months do not count, so that a report stays as it was."""

    place: int  # 1 for the highest
    months: int  # that have enough days
    is_rise: bool  # it is above the last month with a value
    since: Month | None  # the last month that was as high after a rise, or as low after a fall
    has_gap_since: bool  # a month after that one has no value, and might have been as high or as low


def market_month(history: ZoneHistory, battery: str, market: str, month: Month) -> MarketMonth:
    """Set a month that has a value against the month before and the year before."""
    figures = history.figures(battery, market)
    figure, month_before, year_before = (figures.get(compared) for compared in month.with_compared)
    assert figure is not None, "the caller chose a market with a value"

    on_month = _bridge(history, battery, market, month_before, figure) if month_before else None
    on_year = _bridge(history, battery, market, year_before, figure) if year_before else None
    return MarketMonth(battery, market, figure, on_month, on_year)


def _bridge(history: ZoneHistory, battery: str, market: str, before: MonthFigure, after: MonthFigure) -> Bridge:
    """Split the change by stream, price and volume. Where a month's volumes are not known, split it by stage."""
    sales_before = history.sales(battery, market, before)
    sales_after = history.sales(battery, market, after)
    if sales_before is not None and sales_after is not None:
        return Bridge(before, after, stream_effects(sales_before, sales_after))

    stages = {series: history.figures(battery, series) for series in MARKETS[market].stage_names or [market]}
    stages_before = {series: figures[before.month].eur_per_mw_year for series, figures in stages.items()}
    stages_after = {series: figures[after.month].eur_per_mw_year for series, figures in stages.items()}
    return Bridge(before, after, stage_effects(stages_before, stages_after))


def rank_month(history: ZoneHistory, battery: str, market: str, month: Month) -> MonthRank | None:
    """Rank a month by its annualised revenue. A thin month has no rank, and nor has the first sound one."""
    figures = history.figures(battery, market)
    earlier = [figure for figure in figures.values() if figure.month < month]
    sound = [figure.eur_per_mw_year for figure in earlier if figure.is_sound]
    if not sound or not figures[month].is_sound:
        return None

    value = figures[month].eur_per_mw_year
    place = 1 + sum(other > value for other in sound)

    # Thin months count here, so that "the highest since" is true of every figure that a reader can look up.
    is_rise = value > earlier[-1].eur_per_mw_year
    if is_rise:
        matching = [figure.month for figure in earlier if figure.eur_per_mw_year >= value]
    else:
        matching = [figure.month for figure in earlier if figure.eur_per_mw_year <= value]
    since = max(matching, default=None)

    first = since or earlier[0].month
    has_gap_since = any(figure.month.shifted(1) not in figures for figure in earlier if figure.month >= first)
    return MonthRank(place, len(sound) + 1, is_rise, since, has_gap_since)

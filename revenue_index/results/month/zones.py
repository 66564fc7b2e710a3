"""The zones side by side over one month."""

from collections.abc import Mapping
from dataclasses import dataclass

from revenue_index.catalogue import BACKTEST, FIRST_MARKET, LABELS, MARKETS
from revenue_index.errors import counted
from revenue_index.notices import Notice, listed
from revenue_index.results.month.dates import Month
from revenue_index.results.month.history import ZoneHistory
from revenue_index.results.ranking import rank_zones
from revenue_index.results.ranking_notices import ComparedZones, unlike_notices
from revenue_index.results.ranking_periods import RankingPeriod

# Day-ahead is in every zone, and the mix is the headline. The other markets stand in where these are missing.
_USUAL_MARKETS = (FIRST_MARKET, MARKETS[BACKTEST].plans_like)
_BY_PREFERENCE = tuple(dict.fromkeys([*_USUAL_MARKETS, *MARKETS]))
_MOST_MARKETS = 2


@dataclass(frozen=True)
class RankedMarket:
    """The zones' ranking in one market."""

    market: str
    shared_days: int
    eur_per_mw_year: dict[str, float]  # by zone, over the shared days, the highest first
    unranked: dict[str, int]  # the zones that have too few days, with those days
    dominant_shares: dict[str, float]  # by zone, the share of a single day that makes much of its figure


@dataclass(frozen=True)
class MonthZones:
    """The rankings of one battery and month, with the usual ones that are missing and what is not alike."""

    markets: list[RankedMarket]
    notices: list[Notice]

    @property
    def zones(self) -> list[str]:
        """List the zones that are ranked in any market, in the order of the first ranking that has them."""
        return list(dict.fromkeys(zone for ranked in self.markets for zone in ranked.eur_per_mw_year))

    @property
    def all_notices(self) -> list[Notice]:
        """Name the zones that are not ranked or that rest much on one day, and then say what is not alike."""
        notices = []
        for ranked in self.markets:
            label = LABELS[ranked.market]
            if ranked.unranked:
                notices.append(_unranked_notice(ranked.market, ranked.unranked))
            if ranked.dominant_shares:
                shares = listed(f"{100 * share:.0f} % in {zone}" for zone, share in ranked.dominant_shares.items())
                notices.append(Notice("dominant_day", f"{label}: a single day makes {shares}."))
        return [*notices, *self.notices]


def _unranked_notice(market: str, days_by_zone: Mapping[str, int]) -> Notice:
    zones = listed(f"{zone} ({counted(days, 'day')})" for zone, days in days_by_zone.items())
    return Notice("unranked_zones", f"{LABELS[market]}: too few days to rank {zones}.")


def _has_begun(history: ZoneHistory, battery: str, market: str, month: Month) -> bool:
    """Tell whether the zone has a value in the month or before it. Later months must not change a report."""
    return any(other <= month for other in history.figures(battery, market))


def compare_zones(histories: Mapping[str, ZoneHistory], battery: str, month: Month) -> MonthZones | None:
    """Rank the zones over the month, or return None if no market has enough days in two of them."""
    period = RankingPeriod(str(month), month.words, month.first_day, month.last_day)
    markets = []
    compared = []
    missing_rankings = []
    for market in _BY_PREFERENCE:
        summaries = {
            zone: history.summary for zone, history in histories.items() if _has_begun(history, battery, market, month)
        }
        ranked = rank_zones({zone: summary.known[battery, market] for zone, summary in summaries.items()}, period)
        if len(ranked.eur_per_mw_year) < 2:
            if market in _USUAL_MARKETS and len(summaries) > 1 and ranked.unranked:
                missing_rankings.append(_unranked_notice(market, ranked.unranked))
            continue

        dominant_shares = {zone: best.share for zone, best in ranked.dominant_days.items()}
        markets.append(RankedMarket(market, ranked.days, ranked.eur_per_mw_year, ranked.unranked, dominant_shares))

        summaries = {zone: histories[zone].unverified_summary for zone in summaries if zone in ranked.eur_per_mw_year}
        settings = {zone: histories[zone].settings(battery, market) for zone in summaries}
        compared.append(ComparedZones(battery, market, ranked.shared_days, summaries, settings))
        if len(markets) == _MOST_MARKETS:
            break

    if not markets:
        return None
    return MonthZones(markets, [*missing_rankings, *dict.fromkeys(unlike_notices(compared))])

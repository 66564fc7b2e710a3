"""What the terminal, notebooks, the workbook, the chart and the page all say about a ranking of zones."""

from collections.abc import Mapping

from revenue_index.catalogue import LABELS
from revenue_index.errors import counted
from revenue_index.index.periods import ENOUGH_DAYS
from revenue_index.results.ranking import Ranked, Ranking

_ENOUGH = f"{100 * ENOUGH_DAYS:.0f} %"
THIN_MARK = "*"
ONE_DAY_MARK = "†"
THIN_NOTE = f"{THIN_MARK} Rests on less than {_ENOUGH} of a year, so a year may differ much."
RULE = f"A zone is ranked if it has values on {_ENOUGH} of the period's days."
NOTHING_RANKED = "Nothing is ranked, as no zone has enough days in a market that several zones have."


def marks(ranked: Ranked, zone: str) -> str:
    """Give the marks that follow a ranked zone's figure."""
    signs = []
    if ranked.is_thin:
        signs.append(THIN_MARK)
    if zone in ranked.dominant_days:
        signs.append(ONE_DAY_MARK)
    return "".join(signs)


def one_day_words(ranked: Ranked, zone: str) -> str:
    """Say how much of a zone's figure one day brought, for a place beside that figure. It is empty for most."""
    dominant = ranked.dominant_days.get(zone)
    if dominant is None:
        return ""
    return f"{100 * dominant.share:.0f} % from one day, {dominant.day}"


def period_notes(ranking: Ranking) -> list[str]:
    """Say why the period is not the latest, unless it was asked for."""
    latest = ranking.latest_period
    if ranking.period_name is not None or ranking.period == latest:
        return []

    count = ranking.most_zones_ranked(latest)
    return [
        f"This is {ranking.period.label}, since {latest.label} would rank {count} of the {len(ranking.zones)} zones."
    ]


def unranked_words(ranked: Ranked) -> str:
    """List the zones that are not ranked with their count of days, such as "ES (120 days); CZ, SI (0 days)"."""
    zones_by_days: dict[int, list[str]] = {}
    for zone, days in ranked.unranked.items():
        zones_by_days.setdefault(days, []).append(zone)
    return "; ".join(f"{', '.join(zones)} ({counted(days, 'day')})" for days, zones in zones_by_days.items())


def mark_notes(by_market: Mapping[str, Ranked]) -> list[str]:
    """Explain the marks on these markets' figures, or else say that there is no figure."""
    if not any(ranked.eur_per_mw_year for ranked in by_market.values()):
        return [NOTHING_RANKED]

    shares_by_day: dict[tuple[str, str], list[str]] = {}
    for market, ranked in by_market.items():
        for zone, dominant in ranked.dominant_days.items():
            shares = shares_by_day.setdefault((zone, str(dominant.day)), [])
            shares.append(f"{100 * dominant.share:.0f} % in {LABELS[market]}")

    notes = [THIN_NOTE] if any(ranked.is_thin for ranked in by_market.values()) else []
    for (zone, day), shares in shares_by_day.items():
        notes.append(f"{ONE_DAY_MARK} One day, {day}, brought much of the figure of {zone}: {', '.join(shares)}.")
    return notes


def table_notes(ranking: Ranking, by_market: Mapping[str, Ranked]) -> list[str]:
    """Explain a table of several markets: its period, its marks, and the zones that it leaves out."""
    notes = [*period_notes(ranking), *mark_notes(by_market)]

    incomplete = {market: ranked for market, ranked in by_market.items() if ranked.unranked}
    if incomplete:
        notes.append(RULE)
    for market, ranked in incomplete.items():
        notes.append(f"Not ranked in {LABELS[market]}: {unranked_words(ranked)}.")
    return notes

"""What the page says where a share of the optimum is missing."""

from datetime import timedelta

from revenue_index.catalogue import LABELS, MARKETS, SERIES
from revenue_index.results.findings import MEASURED_DAYS
from revenue_index.results.summary import ZoneSummary

_KINDS_WITH_AN_OPTIMUM = ("wholesale", "stack", "mix")


def unmeasured_notes(summary: ZoneSummary) -> list[str]:
    """Say which markets have no measured share of the optimum, and why."""
    markets = [market for market in summary.markets if MARKETS[market].kind in _KINDS_WITH_AN_OPTIMUM]
    if not markets:
        return ["These markets have no schedule to optimise."]

    shares = summary.shares_of_optimum
    measured = set() if shares is None else {SERIES[series].name for series in shares["market"]}
    labels_by_reason: dict[str, list[str]] = {}
    for market in markets:
        if market not in measured:
            labels_by_reason.setdefault(_reason(summary, market), []).append(LABELS[market])
    return [f"Not measured for {', '.join(labels)}: {reason}." for reason, labels in labels_by_reason.items()]


def _reason(summary: ZoneSummary, market: str) -> str:
    """Say why the market was not measured."""
    is_publication = summary.restatements is not None
    if not is_publication:
        return "these values were not verified"

    _, last_day = summary.covered(market)
    if last_day <= summary.last_day.date() - timedelta(MEASURED_DAYS):
        return f"only the last {MEASURED_DAYS} days are measured, and the last value is of {last_day}"
    return "no run has yet computed the recent values again from their prices"

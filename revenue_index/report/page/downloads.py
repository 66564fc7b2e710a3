"""The files that a page offers for download, and what each holds."""

from collections.abc import Iterable

from revenue_index.results import layout

# In the order in which the page lists them.
_ABOUT = {
    layout.WORKBOOK: "The Excel workbook, with the figures and their charts",
    layout.DAILY: "Each day's revenue in EUR/MW, by battery, market and stage",
    layout.LONG_TABLE: "All zones' daily revenue, one value in a row. A market's stages stand in place of its total",
    layout.MONTHLY: "Each month's sum and annualised mean, with its count of days",
    layout.YEARLY: "Each year's sum and annualised mean, with its count of days",
    layout.ZONE_TABLE: "Each zone's annualised revenue over its whole history, which is no ranking",
    layout.GAPS: "Each missing day, with its market and the reason",
    layout.BIDS: "The backtest's aFRR bids of each day, and how many were accepted",
    layout.STREAMS_TABLE: "Each month's volume behind each stream of revenue",
    layout.PRICE_STATISTICS: "Each month's price statistics",
    layout.RESTATEMENTS: "Every published value that was later changed or withdrawn, and why",
    layout.MANIFEST: "Each series' settings and a fingerprint of each day's prices, for checking the values",
    "index.json": "The headline figures and the settings, for programs",
    layout.DATAPACKAGE: "Each table's columns with their types and units, as a Frictionless Data Package",
    layout.FEED: "The Atom feed of monthly reports, restatements and withdrawals",
}


def describe_downloads(names: Iterable[str]) -> dict[str, str]:
    """Say what each file at the top of the folder holds. One that is not described comes last."""
    offered = [name for name in names if "/" not in name]
    described = {name: about for name, about in _ABOUT.items() if name in offered}
    return described | {name: "" for name in offered if name not in described}

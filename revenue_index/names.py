"""The names of markets, stages and columns."""

from collections.abc import Iterable

from revenue_index.errors import InputError, unknown_name

WHOLESALE = ("da", "ida1", "id1")
RESERVES = ("fcr", "afrr")
PRICE_MARKETS = (*WHOLESALE, *RESERVES)
MARKETS = (*PRICE_MARKETS, "cross")
STAGES = ("cross_afrr", "cross_da", "cross_id1", "cross_financial")
# A series is a market or a stage of the stack: whatever has a value per day and battery.
SERIES = (*MARKETS, *STAGES)
# The series that have a schedule.
PASSES = (*WHOLESALE, "cross_da", "cross_id1")

LABELS = {
    "da": "Day-ahead",
    "ida1": "IDA1",
    "id1": "ID1",
    "fcr": "FCR",
    "afrr": "aFRR",
    "cross": "Cross-market",
    "cross_afrr": "Stack: aFRR",
    "cross_da": "Stack: day-ahead",
    "cross_id1": "Stack: ID1",
    "cross_financial": "Stack: financial",
}

PRICE_COLUMNS = {
    **dict.fromkeys(WHOLESALE, ("price_eur_per_mwh",)),
    "fcr": ("price_eur_per_mw",),
    "afrr": ("pos_eur_per_mw_h", "neg_eur_per_mw_h"),
}

# Within a publication's folder.
STORE_FILE, SITE_FOLDER = "index.sqlite", "site"

GENERATED_NOTICE = "Generated prices, not market data."


def column_of(series: str) -> str:
    return f"{series}_eur_per_mw"


def series_in(columns: Iterable[str]) -> list[str]:
    """The series that a daily table holds."""
    present = set(columns)
    return [series for series in SERIES if column_of(series) in present]


def series_of(markets: Iterable[str]) -> list[str]:
    """The markets, followed by the stack's stages if it is among them."""
    chosen = list(markets)
    return [*chosen, *STAGES] if "cross" in chosen else chosen


def market_of(series: str) -> str:
    return "cross" if series in STAGES else series


def inputs_of(markets: Iterable[str]) -> list[str]:
    """The markets whose prices the given markets need."""
    needed = set(markets)
    if "cross" in needed:
        needed |= {"da", "id1", "afrr"}
    return [market for market in PRICE_MARKETS if market in needed]


def choose(kind: str, wanted: str | Iterable[str] | None, known: Iterable[str]) -> list[str]:
    """The wanted names in their standard order, or all for None."""
    choices = list(known)
    if wanted is None:
        return choices
    names = [wanted] if isinstance(wanted, str) else list(wanted)
    if not names:
        raise InputError(f"no {kind} is chosen. Choose from: {', '.join(choices)}.")
    for name in names:
        if name not in choices:
            raise InputError(unknown_name(kind, str(name), choices))
    return [choice for choice in choices if choice in names]

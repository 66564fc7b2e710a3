"""The type, the unit and the meaning of each column of a site's tables."""

from dataclasses import dataclass

from revenue_index.catalogue import LABELS, MARKETS, SERIES, column_name
from revenue_index.index.price_statistics import DAYS_COLUMNS, STATISTICS
from revenue_index.results import layout

_PER_MW = "EUR/MW"
_PER_MW_YEAR = "EUR/MW/year"
_ANNUALISED = "The mean of the days with a value, times 365."


@dataclass(frozen=True)
class TableColumn:
    """One column. Its type is one of Frictionless's Table Schema."""

    type: str
    description: str
    unit: str = ""  # only numbers have one


def _series_column(series: str) -> TableColumn:
    market = SERIES[series]
    if series in MARKETS:
        return TableColumn("number", f"The day's revenue. {market.label}: {market.about}", _PER_MW)
    return TableColumn("number", f"{LABELS[series]}. It is a part of {column_name(market.name)}.", _PER_MW)


# What a column means in any table that does not say otherwise.
_USUAL = {
    "zone": TableColumn("string", "The bidding zone."),
    "day": TableColumn("date", "The delivery day, in Central European time."),
    "month": TableColumn("yearmonth", "The calendar month."),
    "month_end": TableColumn("date", "The month's last day."),
    "year": TableColumn("year", "The calendar year."),
    "battery": TableColumn("string", "The battery. A name that a spreadsheet would run has an apostrophe in front."),
    "market": TableColumn("string", "A market such as mix, or a stage such as mix_fcr, which is a part of its market."),
    "days": TableColumn("integer", "The number of days with a value.", "days"),
    "eur_per_mw": TableColumn("number", "The sum of the days with a value.", _PER_MW),
    "eur_per_mw_year": TableColumn("number", _ANNUALISED, _PER_MW_YEAR),
}
_WHOLE_MARKET = TableColumn("string", "The market. Markets are alternative uses of the battery, so never add them up.")
_BY_TABLE = {
    layout.DAILY: {column_name(series): _series_column(series) for series in SERIES},
    layout.LONG_TABLE: {
        "market": _WHOLE_MARKET,
        "stage": TableColumn("string", "A part of the market's revenue. A market without stages repeats its name."),
        "eur_per_mw": TableColumn("number", "The stage's revenue. A market's rows add up to its revenue.", _PER_MW),
    },
    layout.GAPS: {"market": _WHOLE_MARKET, "reason": TableColumn("string", "Why the market has no value.")},
    layout.BIDS: {
        "bids": TableColumn("integer", "The aFRR bids that the backtest placed.", "bids"),
        "accepted": TableColumn("integer", "Those of them that were accepted.", "bids"),
    },
    layout.RESTATEMENTS: {
        "old_eur_per_mw": TableColumn("number", "The value before. It is empty if a withdrawn one returns.", _PER_MW),
        "new_eur_per_mw": TableColumn("number", "The value after. It is empty for a withdrawal.", _PER_MW),
        "restated_at": TableColumn("datetime", "When the change was stored, in UTC."),
        "reason": TableColumn("string", "Why the value changed."),
    },
    layout.ZONE_TABLE: {
        "common_days": TableColumn("integer", "The days that all zones with this market have in common.", "days"),
        "common_eur_per_mw_year": TableColumn("number", "The mean of the common days, times 365.", _PER_MW_YEAR),
    },
    layout.STREAMS_TABLE: {
        "market": _WHOLE_MARKET,
        "stream": TableColumn("string", "A part of the market's revenue that has a volume of its own."),
        "volume_per_mw": TableColumn("number", "The sum of the days' volumes.", "volume_unit/MW"),
        "volume_per_mw_year": TableColumn("number", _ANNUALISED, "volume_unit/MW/year"),
        "volume_unit": TableColumn("string", "The unit of this row's volumes."),
        "eur_per_volume": TableColumn("number", "The revenue for each unit of volume.", "EUR/volume_unit"),
    },
    layout.BRIDGE_TABLE: {
        "market": _WHOLE_MARKET,
        "against": TableColumn("yearmonth", "The month that it is compared with. Never add up the rows of two."),
        "stream": TableColumn("string", "The part of the market's revenue that changed."),
        "effect": TableColumn("string", "What changed: price or volume. It is total where the two are not told apart."),
        "eur_per_mw_year": TableColumn("number", "The effect on the annualised revenue.", _PER_MW_YEAR),
    },
    layout.PRICE_STATISTICS: {
        **{name: TableColumn("number", f"{entry.label}.", entry.unit) for name, entry in STATISTICS.items()},
        **{
            name: TableColumn("integer", f"{LABELS[market]}: the number of days with prices.", "days")
            for market, name in DAYS_COLUMNS.items()
        },
    },
}
_UNDESCRIBED = TableColumn("any", "")


def describe_column(table: str, name: str) -> TableColumn:
    """Look up a column of the table with this file name. One that is not described must not stop a night."""
    return (_USUAL | _BY_TABLE.get(table, {})).get(name, _UNDESCRIBED)

"""What a rerun found, for one zone or several."""

from collections.abc import Iterator
from dataclasses import dataclass, field

import pandas as pd

from revenue_index.output import DECIMALS
from revenue_index.versions import METHOD_VERSION, PACKAGE_VERSION

KEY = ["day", "battery", "market"]
STORED = "stored_eur_per_mw"
RERUN = "rerun_eur_per_mw"
MOVED_COLUMNS = [*KEY, STORED, RERUN, "change_eur_per_mw"]
PRICE_DAY_COLUMNS = ["day", "market"]
CHANGED_ROW_COLUMNS = ["file", "row", "change"]
ROUNDING_EUR_PER_MW = 0.51 * 10**-DECIMALS  # a little over half of the last stored decimal


def _no_price_days() -> pd.DataFrame:
    return pd.DataFrame(columns=PRICE_DAY_COLUMNS)


def _no_changed_rows() -> pd.DataFrame:
    return pd.DataFrame(columns=CHANGED_ROW_COLUMNS)


@dataclass(frozen=True, eq=False)
class Rerun:
    """What `rerun` returns.

    Attributes
    ----------
    moved : DataFrame
        A row for each value that came out differently, with the stored and the recomputed value in EUR/MW.
        With several zones, it has a last column `zone`. For a copy of a site, other prices are never the cause.
    differences : list of str
        The inputs, settings and versions that are not as they were recorded.
    values : int
        How many values were compared.
    generated : bool
        Whether the prices are generated.
    zones : list of str
        The zones that were recomputed.
    other_prices, missing_prices : DataFrame
        For a copy of a site, the `day` and `market` of your prices that are not the publisher's, and of those that
        you lack. With several zones, they have a last column `zone`.
    unchecked_values : int
        How many of a site's values rest on those prices, and so were not compared.
    changed_rows : DataFrame
        The rows of a site's tables that are not as they must be, by `file`, `row` and `change`. The change is
        "differs", "removed" or "added".
    is_of_site_copy : bool
        Whether a site was checked without its stores.
    """

    moved: pd.DataFrame
    differences: list[str]
    values: int
    generated: bool = False
    zones: list[str] = field(default_factory=list)
    other_prices: pd.DataFrame = field(default_factory=_no_price_days)
    missing_prices: pd.DataFrame = field(default_factory=_no_price_days)
    unchecked_values: int = 0
    changed_rows: pd.DataFrame = field(default_factory=_no_changed_rows)
    is_of_site_copy: bool = False

    @property
    def identical(self) -> bool:
        """Return whether every value was compared, and came out as it is stored."""
        return self.moved.empty and self.changed_rows.empty and not self.unchecked_values


def version_differences(method_versions: set[int], package_version: str) -> Iterator[str]:
    """Name each recorded version that is not this release's."""
    for old_version in sorted(method_versions - {METHOD_VERSION}):
        yield f"the method version was {old_version} and is {METHOD_VERSION}"
    if package_version != PACKAGE_VERSION:
        yield f"revenue-index was {package_version} and is {PACKAGE_VERSION}"


def combine(by_zone: dict[str, Rerun]) -> Rerun:
    """Join the zones' reruns. A difference names its zones, unless it holds for all of them."""
    if len(by_zone) == 1:
        return next(iter(by_zone.values()))

    zones_by_difference: dict[str, list[str]] = {}
    for zone, outcome in by_zone.items():
        for difference in dict.fromkeys(outcome.differences):
            zones_by_difference.setdefault(difference, []).append(zone)

    lines = [
        difference if len(zones) == len(by_zone) else f"{difference} ({', '.join(zones)})"
        for difference, zones in zones_by_difference.items()
    ]
    return Rerun(
        moved=join_rows([outcome.moved.assign(zone=zone) for zone, outcome in by_zone.items()]),
        differences=lines,
        values=sum(outcome.values for outcome in by_zone.values()),
        generated=any(outcome.generated for outcome in by_zone.values()),
        zones=list(by_zone),
        other_prices=join_rows([outcome.other_prices.assign(zone=zone) for zone, outcome in by_zone.items()]),
        missing_prices=join_rows([outcome.missing_prices.assign(zone=zone) for zone, outcome in by_zone.items()]),
        unchecked_values=sum(outcome.unchecked_values for outcome in by_zone.values()),
        changed_rows=join_rows([outcome.changed_rows for outcome in by_zone.values()]),
    )


def join_rows(tables: list[pd.DataFrame]) -> pd.DataFrame:
    """Join tables with the same columns. The empty ones have no say in the columns' types."""
    with_rows = [table for table in tables if len(table)]
    return pd.concat(with_rows or tables[:1], ignore_index=True)

"""What the site shows of a publication."""

import numpy as np
import pandas as pd

from revenue_index import calendar
from revenue_index.catalogue import MARKETS, column_name, series_in
from revenue_index.config import Settings
from revenue_index.config.settings import required_inputs
from revenue_index.errors import counted
from revenue_index.index.result import gap_reasons, gap_table
from revenue_index.markets.valuation import since_it_began
from revenue_index.prices.model import Prices
from revenue_index.publishing.withdrawals import withdrawn_entries
from revenue_index.results.definitions import definition_of, how_it_differs, joined_settings, newest_definitions
from revenue_index.results.history import daily_of, restatements_of, with_values
from revenue_index.results.record import ended_batteries, latest_record
from revenue_index.results.store import Definition, Store
from revenue_index.results.summary import ZoneSummary, stored_notices

NOT_PUBLISHED = "not published"  # the reason for a gap, where there is no better one


def published_summary(store: Store, prices: Prices | None = None) -> ZoneSummary:
    """A zone that has values, as it stands. `prices` only serves to say why a day is missing."""
    values, record = with_values(store.standing()), latest_record(store)
    last_days = {name: values.loc[values["battery"] == name, "day"].max() for name in ended_batteries(store, record)}
    ended = {name: f"{day:%Y-%m-%d}" for name, day in last_days.items() if pd.notna(day)}
    definitions = newest_definitions(store)
    current = [each for each in definitions if each.battery not in last_days] or definitions
    # Those that go on decide what is listed, and the ended ones stay described.
    settings = joined_settings([*definitions, *current])
    listed, daily = Settings(**settings), daily_of(values)
    return ZoneSummary(
        daily,
        _gaps(daily[~daily["battery"].isin(ended)], store, listed, prices),
        settings,
        publishers=record["publishers"],
        notices=stored_notices(
            [
                *record["notes"],
                *_earlier_settings(store, values, current),
                *_other_settings(current, listed),
                *(
                    f"The battery {name} has ended. Its values up to {day} stay in the tables as they were published, "
                    "take no corrections, and are out of the headline."
                    for name, day in ended.items()
                ),
            ]
        ),
        method_version=max(each.method_version for each in current),
        restatements=restatements_of(store.entries()),
        ended=ended,
        zone=store.zone.name,
    )


def _gaps(daily: pd.DataFrame, store: Store, settings: Settings, prices: Prices | None) -> pd.DataFrame:
    by_market, withdrawn = {}, withdrawn_entries(store)
    for market in series_in(daily.columns):
        if market in MARKETS:
            own = withdrawn[withdrawn["series"] == market]
            reasons = dict(zip(calendar.as_days(own["day"]), own["reason"], strict=True))
            missing = np.unique(calendar.as_days(daily.loc[daily[column_name(market)].isna(), "day"]))
            days = since_it_began(missing, market, settings, store.zone)
            # A market that tonight leaves out has no prices loaded, which says nothing about its files.
            is_read = prices and set(required_inputs([market], settings, store.zone)) <= prices.markets.keys()
            causes = gap_reasons(prices, market, settings, days) if prices and is_read else [""] * len(days)
            told = [reasons.get(day) or cause or NOT_PUBLISHED for day, cause in zip(days, causes, strict=True)]
            by_market[market] = days, told
    return gap_table(by_market)


def _earlier_settings(store: Store, values: pd.DataFrame, current: list[Definition]) -> list[str]:
    newest = {(each.battery, each.market): each for each in current}
    outdated = [
        key
        for key, each in store.definitions().items()
        if how_it_differs(each, newest.get((each.battery, each.market), each))
    ]
    days = calendar.as_days(values.loc[values["definition_id"].isin(outdated), "day"])
    if not len(days):
        return []
    return [
        f"{counted(len(days), 'value')} on {calendar.describe_days(days)} "
        "stand under earlier settings or an earlier method version."
    ]


def _other_settings(current: list[Definition], listed: Settings) -> list[str]:
    odd = [
        f"{each.battery} in {each.market}"
        for each in current
        if how_it_differs(each, definition_of(listed, each.battery, each.market, each.method_version))
    ]
    return [f"Other settings than those listed apply to {', '.join(odd)}."] if odd else []

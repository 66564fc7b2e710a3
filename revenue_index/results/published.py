"""A published zone as its store gives it: its tables, its summary for the site, and one day in detail."""

from collections import defaultdict
from collections.abc import Iterator
from contextlib import AbstractContextManager
from dataclasses import dataclass
from datetime import date

import numpy as np
import pandas as pd

from revenue_index import calendar
from revenue_index.arrays import Ints
from revenue_index.calendar import ONE_DAY, DayLike
from revenue_index.catalogue import LABELS, MARKETS, Markets, choose_markets, column_name, series_in
from revenue_index.config import Settings
from revenue_index.config.settings import inputs_with_lags, required_inputs
from revenue_index.errors import InputError, counted
from revenue_index.index.compute import compute_days
from revenue_index.index.result import Result, daily_frame, gap_reasons, gap_table
from revenue_index.markets.valuation import since_it_began
from revenue_index.names import choose
from revenue_index.notices import Notice
from revenue_index.output import DECIMALS
from revenue_index.prices.model import Prices
from revenue_index.results.layout import Layout
from revenue_index.results.provenance import (
    Data,
    Provenance,
    RunRecord,
    define,
    describe_difference,
    joined_settings,
    newest_definitions,
    with_zero_days,
)
from revenue_index.results.store import DayPrices, Definition, Store, open_store, prices_behind, with_values
from revenue_index.results.summary import ZoneSummary

NOT_PUBLISHED = "not published"  # the reason for a gap, where there is no better one
# The codes of notices about values that stand although their prices have been corrected, or withdrawn.
ON_CORRECTED_PRICES, ON_WITHDRAWN_PRICES = "on_corrected_prices", "on_withdrawn_prices"


@dataclass(frozen=True)
class PublishedZone:
    """One zone of a publication."""

    layout: Layout
    zone: str

    def open(self) -> AbstractContextManager[Store]:
        """Open its store for reading."""
        return open_store(self.layout, self.zone)

    def summary(self) -> ZoneSummary:
        """Return the summary of the values that stand."""
        with self.open() as store:
            return published_summary(store)

    def provenance(self) -> Provenance:
        """Return what the values were computed from."""
        with self.open() as store:
            record, newest = _record(store), newest_definitions(store)
            in_use = [store.definitions()[key] for key in store.standing()["definition_id"].unique()]
            needs = (required_inputs([each.market], Settings(**each.settings), store.zone) for each in in_use)
            return Provenance(
                store.zone,
                Settings(**joined_settings(newest), files=record.settings["files"]),
                choose_markets({each.market for each in newest}),
                {name: record.inputs.get(name, {}) for names in needs for name in names},
                record.data_folder,
                None,
                record.package_version,
                {each.method_version for each in newest},
                next(store.runs())["format_version"] == 1,
            )

    def day(self, day: DayLike, battery: str, markets: Markets, data: Data) -> Result:
        """Return one day and battery, computed again under the settings that its values were stored with."""
        provenance = self.provenance()
        prices, chosen = provenance.prices(data), choose_markets(markets or provenance.markets)
        (battery,) = choose("battery", battery, provenance.settings.batteries)
        with self.open() as store:
            return published_day(store, prices, calendar.to_day(day), battery, chosen)


def _record(store: Store) -> RunRecord:
    """Return the latest record of a store that has values."""
    record = RunRecord.latest(store.runs(newest_first=True))
    assert record is not None, "every definition belongs to a run"
    return record


def ended_batteries(store: Store) -> list[str]:
    """Return the batteries that were published, but that the last run left out."""
    published, current = dict.fromkeys(name for name, _ in store.current_definitions()), _record(store).settings
    return [name for name in published if name not in current["batteries"]]


def daily_table(standing: pd.DataFrame) -> pd.DataFrame:
    """Return standing entries in the columns of daily.csv, for every day from the first to the last with a value."""
    values = with_values(standing)
    day = calendar.as_days(values["day"])
    days = calendar.day_range(day.min(), day.max())
    battery_number, batteries = _numbered(values["battery"])
    series_number, series = _numbered(values["series"])
    table = np.full((len(series), len(days), len(batteries)), np.nan)
    table[series_number, (day - days[0]).astype(np.int64), battery_number] = values["eur_per_mw"]
    return daily_frame(days, batteries, dict(zip(series, table, strict=True)))


def _numbered(categorical: pd.Series) -> tuple[Ints, list[str]]:
    """Return each row's position among the names that occur, and those names in the order of their categories."""
    codes = categorical.cat.codes.to_numpy()
    occurs = np.bincount(codes, minlength=len(categorical.cat.categories)) > 0
    return (np.cumsum(occurs) - 1)[codes], list(categorical.cat.categories[occurs])


def restatement_table(entries: pd.DataFrame) -> pd.DataFrame:
    """Return the rows of restatements.csv. A withdrawal has no new value, and a day that returns has no old one."""
    revised = entries[entries["key"].duplicated(keep=False)]
    old, new = revised.groupby("key", sort=False)["eur_per_mw"].shift(), revised["eur_per_mw"]
    moved = ((new - old).abs() >= 0.5 * 10**-DECIMALS) | (old.isna() != new.isna())
    table = revised.assign(old=old)[moved & revised["key"].duplicated()]
    names = {"series": "market", "old": "old_eur_per_mw", "eur_per_mw": "new_eur_per_mw", "recorded_at": "restated_at"}
    columns = ["day", "battery", "series", "old", "eur_per_mw", "recorded_at", "reason"]
    as_text = dict.fromkeys(["battery", "series", "reason"], str)
    return table[columns].astype(as_text).rename(columns=names).reset_index(drop=True)


def published_summary(store: Store, prices: Prices | None = None) -> ZoneSummary:
    """Return the summary of a store that has values. `prices` only serves to say why a day is missing."""
    values, record, left_out = with_values(store.standing()), _record(store), ended_batteries(store)
    last_days = {name: values.loc[values["battery"] == name, "day"].max() for name in left_out}
    ended = {name: f"{day:%Y-%m-%d}" for name, day in last_days.items() if pd.notna(day)}
    definitions = newest_definitions(store)
    current = [each for each in definitions if each.battery not in left_out] or definitions
    # The batteries that go on decide which settings are listed, and the ended ones stay described.
    settings = joined_settings([*definitions, *current])
    listed, daily = Settings(**settings), daily_table(values)
    bids = values[["id", "day", "battery"]].merge(store.bids()).sort_values(["day", "battery"], ignore_index=True)
    notices = [*_superseded_prices(store, values[~values["battery"].isin(left_out)]), *record.notices]
    notices += _unlisted_settings(store, values, current, listed)
    for name, day in ended.items():
        problem = f"The battery {name} has ended. Its values up to {day} stay in the tables as they were published, "
        notices.append(Notice("battery_ended", problem + "take no corrections, and are out of the headline."))
    return ZoneSummary(
        daily=daily,
        gaps=_gaps(daily[~daily["battery"].isin(ended)], store, listed, prices),
        settings=settings,
        publishers=record.publishers,
        notices=notices,
        method_version=max(each.method_version for each in current),
        restatements=restatement_table(store.entries()),
        ended=ended,
        zone=store.zone.name,
        bids=bids.drop(columns="id").astype({"battery": str}) if len(bids) else None,
        own_settings={(each.battery, each.market): each.settings for each in current},
    )


def _gaps(daily: pd.DataFrame, store: Store, settings: Settings, prices: Prices | None) -> pd.DataFrame:
    """Return the rows of gaps.csv. A reason is the value's withdrawal, or missing prices, or withdrawn prices."""
    by_market, entries, marks = {}, store.standing(), store.marks()
    withdrawn = entries[entries["eur_per_mw"].isna()]
    for market in filter(MARKETS.__contains__, series_in(daily.columns)):
        own = withdrawn[withdrawn["series"] == market]
        withdrawals = dict(zip(calendar.as_days(own["day"]), own["reason"], strict=True))
        marked = {
            np.datetime64(each.day) + days_before: mark.reason
            for name, days_before in inputs_with_lags(market, settings, store.zone)
            for each, mark in marks.items()
            if each.market == name
        }
        missing = np.unique(calendar.as_days(daily.loc[daily[column_name(market)].isna(), "day"]))
        days = since_it_began(missing, market, settings, store.zone)
        # A market that tonight leaves out has no prices loaded, which says nothing about its files.
        is_read = prices and set(required_inputs([market], settings, store.zone)) <= prices.markets.keys()
        causes = gap_reasons(prices, market, settings, days) if prices and is_read else [""] * len(days)
        reasons = [
            withdrawals.get(day) or cause or marked.get(day, NOT_PUBLISHED)
            for day, cause in zip(days, causes, strict=True)
        ]
        by_market[market] = days, reasons
    return gap_table(by_market)


def _market_inputs(entries: pd.DataFrame) -> Iterator[tuple[str, date, DayPrices]]:
    """Yield each market and day of the entries with each of the prices that it rests on, the oldest entry first."""
    rows = entries[entries["series"].isin(MARKETS)].drop_duplicates(["series", "day", "input_hash"], keep="last")
    days = calendar.as_days(rows["day"]).tolist()
    for market, day, input_hash in zip(rows["series"].tolist(), days, rows["input_hash"].tolist(), strict=True):
        for prices in prices_behind(day, input_hash):
            yield market, day, prices


def name_prices(markets: set[str]) -> str:
    """Return words such as "Day-ahead and FCR prices"."""
    *others, last = (label for name, label in LABELS.items() if name in markets)
    return f"{', '.join(others)} and {last} prices" if others else f"{last} prices"


def _superseded_prices(store: Store, values: pd.DataFrame) -> Iterator[Notice]:
    """Yield notices of values whose prices are withdrawn, or have been corrected for a value that was stored later."""
    # One run's values rest on the same prices. So only the days around a later run's values or a mark can hold a case.
    days, marks = calendar.as_days(values["day"]), store.marks()
    later = days[values["run_id"] > values["run_id"].min()]
    touched = np.append(later, np.array([each.day for each in marks], days.dtype))
    near = calendar.is_among(days, np.concatenate([touched - ONE_DAY, touched, touched + ONE_DAY]))
    inputs = list(_market_inputs(values[near]))
    newest = {(prices.market, prices.day): prices for _, _, prices in inputs}
    found: dict[tuple[str, str], list[tuple[date, str]]] = defaultdict(list)
    for market, day, prices in inputs:
        latest = newest[prices.market, prices.day]
        if prices in marks:
            found[ON_WITHDRAWN_PRICES, market].append((day, prices.market))
        elif latest != prices and latest.products >= prices.products:  # hourly means correct nothing
            found[ON_CORRECTED_PRICES, market].append((day, prices.market))
    for (code, market), cases in found.items():
        fate = "were withdrawn" if code == ON_WITHDRAWN_PRICES else "have since been corrected"
        problem = f"the published values rest on {name_prices({name for _, name in cases})} that {fate}."
        yield Notice(code, problem, market=market, days=tuple(sorted({str(day) for day, _ in cases})))


def _unlisted_settings(
    store: Store, values: pd.DataFrame, current: list[Definition], listed: Settings
) -> Iterator[Notice]:
    """Yield notices of values that stand under other settings than those that the site lists."""
    newest = {(each.battery, each.market): each for each in current}
    pairs = {key: (each, newest.get((each.battery, each.market), each)) for key, each in store.definitions().items()}
    outdated = [key for key, (own, latest) in pairs.items() if describe_difference(own, latest)]
    if len(days := calendar.as_days(values.loc[values["definition_id"].isin(outdated), "day"])):
        subject = f"{counted(len(days), 'value')} on {calendar.describe_days(days)}"
        yield Notice("earlier_settings", f"{subject} stand under earlier settings or an earlier method version.")
    as_listed = [(each, define(listed, each.battery, each.market, each.method_version)) for each in current]
    if odd := [f"{own.battery} in {own.market}" for own, other in as_listed if describe_difference(own, other)]:
        yield Notice("other_settings", f"Other settings than those listed apply to {', '.join(odd)}.")


def published_day(store: Store, prices: Prices, day: np.datetime64, battery: str, markets: list[str]) -> Result:
    """Return the day computed again, in those of the markets that have a value, under the settings of those values."""
    entries = store.standing()
    is_wanted = (entries["day"] == pd.Timestamp(day)) & (entries["battery"] == battery)
    values = with_values(entries[is_wanted & entries["series"].isin(markets)])
    if values.empty:
        raise InputError(f"{day}: {battery} has no published value in {', '.join(markets)}.", "Choose another day.")
    definitions = store.definitions()
    settings = Settings(**joined_settings(definitions[key] for key in sorted(values["definition_id"])))
    published = dict(zip(values["series"], values["eur_per_mw"], strict=True))
    shown = [market for market in MARKETS if market in published]
    result = compute_days(with_zero_days(prices), settings, shown, np.array([day]))
    again = {market: result.daily[column_name(market)].item() for market in shown}
    differing = [market for market in shown if not np.isclose(again[market], published[market], rtol=0, atol=1e-5)]
    if differing:
        raise InputError(
            f"{day}: the prices behind the published value for {', '.join(differing)} are gone or have changed.",
            "Restore them, or choose another day.",
        )
    return result

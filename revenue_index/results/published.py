"""A published zone as its store gives it: its tables, its summary for the site, and one day in detail."""

from collections import defaultdict
from collections.abc import Collection, Iterable, Iterator
from contextlib import AbstractContextManager
from dataclasses import dataclass, replace
from datetime import date
from typing import NamedTuple

import numpy as np
import pandas as pd

from revenue_index import calendar
from revenue_index.arrays import Ints
from revenue_index.calendar import ONE_DAY, DayLike
from revenue_index.catalogue import BACKTEST, LABELS, MARKETS, Markets, choose_markets, column_name, series_in
from revenue_index.config import Settings
from revenue_index.config.settings import inputs_with_lags, required_inputs
from revenue_index.errors import InputError, counted
from revenue_index.index.compute import compute_days
from revenue_index.index.result import Result, daily_frame, gap_table
from revenue_index.markets.valuation import since_it_began
from revenue_index.names import choose
from revenue_index.notices import Notice, describe_days, listed
from revenue_index.output import DECIMALS
from revenue_index.prices.model import Prices
from revenue_index.results.findings import all_passed, recent_values, stored_findings, verification_table
from revenue_index.results.layout import Layout
from revenue_index.results.measures import stored_price_statistics, stored_streams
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
from revenue_index.results.site_manifest import Origins
from revenue_index.results.store import (
    DayPrices,
    Definition,
    Findings,
    GapCauses,
    Mark,
    Store,
    open_store,
    prices_behind,
    with_values,
)
from revenue_index.results.summary import ZoneSummary
from revenue_index.results.timeline import read_timeline

NOT_PUBLISHED = "not published"  # the reason for a gap, where there is no better one
# The codes of notices about values that stand although their prices have been corrected, or withdrawn.
ON_CORRECTED_PRICES = "on_corrected_prices"
ON_WITHDRAWN_PRICES = "on_withdrawn_prices"
SAME_VALUE_EUR_PER_MW = 1e-5  # how close a value that is computed again must come to the published one
_SMALLEST_SHOWN_CHANGE = 0.5 * 10**-DECIMALS  # in EUR/MW; less is rounded away in the tables


@dataclass(frozen=True)
class PublishedZone:
    """One zone of a publication."""

    layout: Layout
    zone: str

    def open(self) -> AbstractContextManager[Store]:
        """Open its store for reading."""
        return open_store(self.layout, self.zone)

    def summary(self) -> ZoneSummary:
        """Summarise the values that stand."""
        with self.open() as store:
            return published_summary(store)

    def provenance(self) -> Provenance:
        """Read what the values were computed from."""
        with self.open() as store:
            record = _latest_record(store)
            definitions = newest_definitions(store)
            first_run = next(store.runs())
            return Provenance(
                zone=store.zone,
                settings=Settings(**joined_settings(definitions), files=record.settings["files"]),
                markets=choose_markets({definition.market for definition in definitions}),
                inputs={market: record.inputs.get(market, {}) for market in _inputs_in_use(store)},
                data_folder=record.data_folder,
                seed=None,
                package_version=record.package_version,
                method_versions={definition.method_version for definition in definitions},
                counts_zero_days=first_run["format_version"] == 1,
            )

    def day(self, day: DayLike, battery: str, markets: Markets, data: Data) -> Result:
        """Compute one day and battery again, under the settings that its values were stored with."""
        provenance = self.provenance()
        prices = provenance.prices(data)
        chosen_markets = choose_markets(markets or provenance.markets)
        (battery,) = choose("battery", battery, provenance.settings.batteries)
        with self.open() as store:
            return published_day(store, prices, calendar.to_day(day), battery, chosen_markets)


def _latest_record(store: Store) -> RunRecord:
    """Read the latest record of a store that has values."""
    record = RunRecord.latest(store.runs(newest_first=True))
    assert record is not None, "every definition belongs to a run"
    return record


def _inputs_in_use(store: Store) -> list[str]:
    """List the markets on whose prices the standing entries rest."""
    inputs = []
    for definition_id in store.standing()["definition_id"].unique():
        definition = store.definitions()[definition_id]
        inputs += required_inputs([definition.market], Settings(**definition.settings), store.zone)
    return list(dict.fromkeys(inputs))


def ended_batteries(store: Store) -> list[str]:
    """List the batteries that were published, but that the last run left out."""
    published = dict.fromkeys(battery for battery, _ in store.current_definitions())
    in_last_run = _latest_record(store).settings["batteries"]
    return [battery for battery in published if battery not in in_last_run]


def daily_table(standing: pd.DataFrame) -> pd.DataFrame:
    """Put standing entries into the columns of daily.csv, for every day from the first to the last with a value."""
    values = with_values(standing)
    value_days = calendar.as_days(values["day"])
    days = calendar.day_range(value_days.min(), value_days.max())

    day_positions = (value_days - days[0]).astype(np.int64)
    battery_positions, batteries = _positions_and_names(values["battery"])
    series_positions, series = _positions_and_names(values["series"])

    table = np.full((len(series), len(days), len(batteries)), np.nan)
    table[series_positions, day_positions, battery_positions] = values["eur_per_mw"]
    return daily_frame(days, batteries, dict(zip(series, table, strict=True)))


def _positions_and_names(categorical: pd.Series) -> tuple[Ints, list[str]]:
    """Find each row's position among the names that occur, and those names in the order of their categories."""
    used = categorical.cat.remove_unused_categories()
    return used.cat.codes.to_numpy(np.int64), list(used.cat.categories)


def _restated_entries(entries: pd.DataFrame) -> pd.DataFrame:
    """Select the entries that changed a published value, and add that value as `old_eur_per_mw`."""
    versions = entries[entries["key"].duplicated(keep=False)]
    new = versions["eur_per_mw"]
    old = versions.groupby("key", sort=False)["eur_per_mw"].shift()

    has_predecessor = versions["key"].duplicated()
    has_moved = (new - old).abs() >= _SMALLEST_SHOWN_CHANGE
    came_or_went = old.isna() != new.isna()
    return versions.assign(old_eur_per_mw=old)[has_predecessor & (has_moved | came_or_went)]


def restatement_table(entries: pd.DataFrame) -> pd.DataFrame:
    """Make the rows of restatements.csv. A withdrawal has no new value, and a day that returns has no old one."""
    restated = _restated_entries(entries)
    table = restated[["day", "battery", "series", "old_eur_per_mw", "eur_per_mw", "recorded_at", "reason"]]
    table = table.astype({"battery": str, "series": str, "reason": str})
    table = table.rename(columns={"series": "market", "eur_per_mw": "new_eur_per_mw", "recorded_at": "restated_at"})
    return table.reset_index(drop=True)


def published_summary(store: Store) -> ZoneSummary:
    """Summarise a store that has values."""
    summary = summary_of_values(store)
    return with_findings(summary, store, stored_findings(store, summary))


def with_findings(summary: ZoneSummary, store: Store, findings: Findings) -> ZoneSummary:
    """Add the causes of the gaps, the late days and the shares of the optimum to a summary of the values."""
    recent_ids = recent_values(store, summary)["id"]
    measured = {entry_id: findings.optimum[entry_id] for entry_id in recent_ids if entry_id in findings.optimum}
    return replace(
        summary,
        gaps=_gaps(summary.daily, summary.ended, store, summary.listed_settings, findings.gap_causes),
        late=findings.late,
        verification=verification_table(measured),
        passed_audit=all_passed(measured),
    )


def summary_of_values(store: Store) -> ZoneSummary:
    """Summarise a store that has values, without its findings."""
    values = with_values(store.standing())
    daily = daily_table(values)
    record = _latest_record(store)
    left_out = ended_batteries(store)
    ended = _last_days(values, left_out)

    # The batteries that go on decide which settings are listed, and the ended ones stay described.
    definitions = newest_definitions(store)
    current = [definition for definition in definitions if definition.battery not in left_out]
    if not current:
        current = definitions
    settings = joined_settings([*definitions, *current])
    listed_settings = Settings(**settings)

    notices = [
        *_superseded_price_notices(store, values[~values["battery"].isin(left_out)]),
        *record.notices,
        *_earlier_settings_notices(store, values, current),
        *_unlisted_settings_notices(current, listed_settings),
        *_ended_battery_notices(ended),
    ]
    return ZoneSummary(
        daily=daily,
        gaps=_gaps(daily, ended, store, listed_settings, causes={}),
        settings=settings,
        publishers=record.publishers,
        notices=notices,
        method_version=max(definition.method_version for definition in current),
        restatements=restatement_table(store.entries()),
        timeline=read_timeline(store, _restated_entries(store.entries())),
        origins=Origins.from_store(store),
        ended=ended,
        zone=store.zone.name,
        bids=_bid_table(store, values),
        streams=stored_streams(store, values),
        price_statistics=stored_price_statistics(store, values, left_out),
        own_settings={(definition.battery, definition.market): definition.settings for definition in current},
    )


def _last_days(values: pd.DataFrame, batteries: list[str]) -> dict[str, str]:
    """Find the last day of each of the batteries that has a value."""
    last_days = {}
    for battery in batteries:
        days = values.loc[values["battery"] == battery, "day"]
        if len(days):
            last_days[battery] = f"{days.max():%Y-%m-%d}"
    return last_days


def _bid_table(store: Store, values: pd.DataFrame) -> pd.DataFrame | None:
    """Tabulate the bids behind the backtest's values, or return None if there are none."""
    bids = values.loc[values["series"] == BACKTEST, ["id", "day", "battery"]].merge(store.bids())
    if bids.empty:
        return None
    bids = bids.sort_values(["day", "battery"], ignore_index=True)
    return bids.drop(columns="id").astype({"battery": str})


def _gaps(
    daily: pd.DataFrame, ended: Collection[str], store: Store, settings: Settings, causes: GapCauses
) -> pd.DataFrame:
    """Make the rows of gaps.csv. A battery that has ended leaves no gaps."""
    daily = daily[~daily["battery"].isin(ended)]
    markets = [series for series in series_in(daily.columns) if series in MARKETS]
    entries = store.standing()
    withdrawals = entries[entries["eur_per_mw"].isna()]
    marks = store.marks()

    by_market = {}
    for market in markets:
        without_value = calendar.as_days(daily.loc[daily[column_name(market)].isna(), "day"])
        days = since_it_began(np.unique(without_value), market, settings, store.zone)

        # The best reason is the value's own withdrawal, then missing prices, then withdrawn prices.
        reasons = dict.fromkeys(days, NOT_PUBLISHED)
        reasons |= _reasons_from_marks(marks, inputs_with_lags(market, settings, store.zone))
        reasons |= _reasons_from_prices(causes, market)
        withdrawn = withdrawals[withdrawals["series"] == market]
        reasons |= zip(calendar.as_days(withdrawn["day"]), withdrawn["reason"], strict=True)
        by_market[market] = (days, [reasons[day] for day in days])
    return gap_table(by_market)


def _reasons_from_marks(marks: dict[DayPrices, Mark], inputs: Iterable[tuple[str, int]]) -> dict[np.datetime64, str]:
    """Find the days on which a market with these inputs and lags needs marked prices, each with the mark's reason."""
    reasons: dict[np.datetime64, str] = {}
    for name, days_before in inputs:
        for marked, mark in marks.items():
            if marked.market == name:
                reasons[np.datetime64(marked.day) + days_before] = mark.reason
    return reasons


def _reasons_from_prices(causes: GapCauses, market: str) -> dict[np.datetime64, str]:
    """Find the days on which the market was found to lack prices, each with the cause."""
    reasons = {}
    for (name, day), cause in causes.items():
        if name == market and cause.reason:
            reasons[np.datetime64(day)] = cause.reason
    return reasons


def name_prices(markets: set[str]) -> str:
    """Name the markets' prices, in words such as "Day-ahead and FCR prices"."""
    labels = [label for name, label in LABELS.items() if name in markets]
    return f"{listed(labels)} prices"


class _ValueInput(NamedTuple):
    """One of the prices that a market's value of one day rests on."""

    market: str
    day: date
    prices: DayPrices


def _value_inputs(values: pd.DataFrame) -> list[_ValueInput]:
    """List the prices behind the values, those of the oldest entry first."""
    rows = values[values["series"].isin(MARKETS)].drop_duplicates(["series", "day", "input_hash"], keep="last")
    days = calendar.as_days(rows["day"]).tolist()

    inputs = []
    for market, day, input_hash in zip(rows["series"].tolist(), days, rows["input_hash"].tolist(), strict=True):
        inputs += [_ValueInput(market, day, prices) for prices in prices_behind(day, input_hash)]
    return inputs


def _possibly_superseded(values: pd.DataFrame, marks: dict[DayPrices, Mark]) -> pd.DataFrame:
    """Keep the values within a day of a mark or of a later run's value. One run's values rest on the same prices."""
    days = calendar.as_days(values["day"])
    later_days = days[values["run_id"] > values["run_id"].min()]
    marked_days = np.array([marked.day for marked in marks], days.dtype)
    touched = np.append(later_days, marked_days)
    return values[calendar.is_among(days, np.concatenate([touched - ONE_DAY, touched, touched + ONE_DAY]))]


def _superseded_price_notices(store: Store, values: pd.DataFrame) -> Iterator[Notice]:
    """Name the values whose prices are withdrawn, or have been corrected for a value that was stored later."""
    marks = store.marks()
    inputs = _value_inputs(_possibly_superseded(values, marks))
    newest_prices = {(used.prices.market, used.prices.day): used.prices for used in inputs}

    superseded: dict[tuple[str, str], list[_ValueInput]] = defaultdict(list)
    for used in inputs:
        newest = newest_prices[used.prices.market, used.prices.day]
        if used.prices in marks:
            superseded[ON_WITHDRAWN_PRICES, used.market].append(used)
        elif newest != used.prices and newest.products >= used.prices.products:  # hourly means correct nothing
            superseded[ON_CORRECTED_PRICES, used.market].append(used)

    for (code, market), cases in superseded.items():
        which_prices = name_prices({used.prices.market for used in cases})
        fate = "were withdrawn" if code == ON_WITHDRAWN_PRICES else "have since been corrected"
        days = tuple(sorted({str(used.day) for used in cases}))
        yield Notice(code, f"the published values rest on {which_prices} that {fate}.", market=market, days=days)


def _earlier_settings_notices(store: Store, values: pd.DataFrame, current: list[Definition]) -> Iterator[Notice]:
    """Name the values that stand under a definition that has since been replaced by a different one."""
    newest = {(definition.battery, definition.market): definition for definition in current}
    outdated_ids = []
    for definition_id, definition in store.definitions().items():
        successor = newest.get((definition.battery, definition.market), definition)
        if describe_difference(definition, successor):
            outdated_ids.append(definition_id)

    outdated = values[values["definition_id"].isin(outdated_ids)]
    if len(outdated):
        days = calendar.iso_days(calendar.as_days(outdated["day"]))
        subject = f"{counted(len(outdated), 'value')} on {describe_days(days)}"
        problem = f"{subject} stand under earlier settings or an earlier method version."
        yield Notice("earlier_settings", problem, days=days)


def _unlisted_settings_notices(current: list[Definition], listed_settings: Settings) -> Iterator[Notice]:
    """Name the batteries and markets that are published under other settings than those that the site lists."""
    exceptions = []
    for definition in current:
        as_listed = define(listed_settings, definition.battery, definition.market, definition.method_version)
        if describe_difference(definition, as_listed):
            exceptions.append(f"{definition.battery} in {definition.market}")

    if exceptions:
        yield Notice("other_settings", f"Other settings than those listed apply to {', '.join(exceptions)}.")


def _ended_battery_notices(last_days: dict[str, str]) -> Iterator[Notice]:
    for battery, day in last_days.items():
        yield Notice(
            "battery_ended",
            f"The battery {battery} has ended. Its values up to {day} stay in the tables as they were published, "
            "take no corrections, and are out of the headline.",
        )


def published_day(store: Store, prices: Prices, day: np.datetime64, battery: str, markets: list[str]) -> Result:
    """Compute the day again, in those of the markets that have a value, under the settings of those values."""
    entries = store.standing()
    is_wanted = (entries["day"] == pd.Timestamp(day)) & (entries["battery"] == battery)
    values = with_values(entries[is_wanted & entries["series"].isin(markets)])
    if values.empty:
        problem = f"{day}: {battery} has no published value in {', '.join(markets)}."
        raise InputError(problem, "Choose another day.", code="day_not_published", days=(str(day),))

    definitions = [store.definitions()[definition_id] for definition_id in sorted(values["definition_id"])]
    settings = Settings(**joined_settings(definitions))
    published = dict(zip(values["series"], values["eur_per_mw"], strict=True))
    valued_markets = [market for market in MARKETS if market in published]
    result = compute_days(with_zero_days(prices), settings, valued_markets, np.array([day]))

    differing = []
    for market in valued_markets:
        recomputed = result.daily[column_name(market)].item()
        if not np.isclose(recomputed, published[market], rtol=0, atol=SAME_VALUE_EUR_PER_MW):
            differing.append(market)
    if differing:
        problem = f"{day}: the prices behind the published value for {', '.join(differing)} are gone or have changed."
        raise InputError(problem, "Restore them, or choose another day.", code="day_prices_changed", days=(str(day),))
    return result

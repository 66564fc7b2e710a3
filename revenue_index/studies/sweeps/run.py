"""Running a sweep."""

from collections.abc import Iterable, Iterator, Mapping
from functools import partial
from os import PathLike
from pathlib import Path
from typing import Any

import numpy as np
import pandas as pd

from revenue_index.arrays import Bools, Floats
from revenue_index.calendar import DayLike
from revenue_index.catalogue import MARKETS, Markets
from revenue_index.config import Battery, Settings
from revenue_index.config.battery import standard_batteries
from revenue_index.config.settings import Batteries, with_batteries
from revenue_index.errors import InputError
from revenue_index.index.assumptions import ASSUMPTIONS, HURDLE, ROUNDING, Assumption
from revenue_index.index.compute import days_to_value, markets_to_value
from revenue_index.markets.mix import check_directions
from revenue_index.markets.valuation import inputs_on, tighter_limit_sentence
from revenue_index.notices import Notice, texts
from revenue_index.parallel import Progress, map_threads
from revenue_index.prices.model import Prices
from revenue_index.studies.sweeps.cluster import run_on_cluster
from revenue_index.studies.sweeps.grid import SweepGrid, Value
from revenue_index.studies.sweeps.journal import Journal
from revenue_index.studies.sweeps.work import Outcome, SweepJob, run_chunk

# The settings that only limit the battery: +1 if a higher value leaves it more room, and -1 if a lower one does.
_LOOSER_DIRECTION = {
    "max_import_mw": 1,
    "max_export_mw": 1,
    "max_reserve_mw": 1,
    "depth_of_discharge": 1,
    "soc_max": 1,
    "soc_min": -1,
}
_NOTICEABLE_EUR_PER_MW_YEAR = 1.0
_FIGURE_TYPES = {"days": "int64", "eur_per_mw_year": "float64", "cycles_used_per_day": "float64"}
HURDLE_COLUMN = "hurdle_eur_per_mwh"
COST_COLUMNS = ["connection_cost_both_eur_per_mw_year", "connection_cost_separate_eur_per_mw_year"]


def sweep(
    prices: Prices,
    vary: Mapping[str, Iterable[Value] | str],
    batteries: Batteries = None,
    markets: Markets = None,
    *,
    settings: Settings | None = None,
    first_day: DayLike | None = None,
    last_day: DayLike | None = None,
    threads: int | None = None,
    scheduler: str | None = None,
    journal: str | PathLike[str] | None = None,
    progress: Progress | None = None,
    exact: bool = False,
) -> pd.DataFrame:
    """Return a row for each combination and market, with its annualised revenue and any `problem` or `warning`.

    A further column has the ageing hurdle in force. A row warns if a varied setting moves a second assumption too.
    An exact sweep of the mix behind a connection ends with two columns for what that costs after ageing: if aFRR is
    sold both ways or not at all, and if it is sold up and down apart.

    Parameters
    ----------
    prices : Prices
    vary : mapping
        Values by setting, in that setting's unit: a list, or text like "0:1:0.25" for a range with both ends.
    batteries : batteries by name, or names, optional
        Those that the grid starts from. By default the settings' own, or else the default battery.
    markets, settings, first_day, last_day, threads, exact : optional
        As for `compute`. Exact values get a column, `values`, that says so.
    scheduler : str, optional
        The address of a Dask scheduler. Without it, the sweep runs in `threads` on this machine.
    journal : path, optional
        A file that keeps finished work, so that the same call resumes where it was interrupted.
    progress : callable, optional
        Takes the chunks done and their total.

    Examples
    --------
    >>> vary = {"energy_mwh": [1, 2, 4], "connection.max_import_mw": "0.5:1:0.5"}
    >>> len(ri.sweep(ri.generate_prices(), vary, markets="mix", last_day="2025-01-07"))
    6
    """
    grid = make_grid(settings, batteries, vary)
    chosen = markets_to_value(prices, markets, grid.settings)
    days = days_to_value(prices, chosen, grid.settings, first_day, last_day)
    _check_settings_matter(grid, chosen)
    if any(MARKETS[market].kind == "mix" for market in chosen):
        check_directions(grid.settings.mix, exact=exact)

    priced = {}
    for market in chosen:
        inputs = inputs_on(prices, market, grid.settings, days)
        if all(len(market_prices.days) for market_prices in inputs.values()):
            priced[market] = inputs
    job = SweepJob(grid, priced, exact)

    outcomes = _run_job(job, threads, scheduler, journal, progress)
    table = _table(job, outcomes)
    warnings = [list(outcome.warnings) for outcome in outcomes]
    for rows, notice in _gains_from_limits(table, job):
        _add_to_rows(warnings, rows, notice)

    measures = dict(zip(ASSUMPTIONS, np.array([outcome.assumptions for outcome in outcomes]).T, strict=True))
    moved = []
    for assumption, measured in measures.items():
        for rows, notice in _moves_of_assumption(table, job, assumption, measured):
            _add_to_rows(warnings, rows, notice)
            moved.append(notice)

    table["problem"] = [" ".join(texts(outcome.problems)) for outcome in outcomes]
    table["warning"] = [" ".join(texts(notices)) for notices in warnings]
    if exact:
        table["values"] = "exact"
    table[HURDLE_COLUMN] = measures[HURDLE]
    connection_costs = np.array([outcome.connection_cost for outcome in outcomes])
    if not np.isnan(connection_costs).all():
        table[COST_COLUMNS] = connection_costs

    table.attrs |= {"generated": prices.generated, "exact": exact}  # for `plot_sweep`, which says both
    table.attrs["notes"] = list(texts(moved))
    table.attrs["connection_note"] = _connection_note(job)
    return table


def make_grid(settings: Settings | None, batteries: Batteries, vary: Mapping[str, Iterable[Value] | str]) -> SweepGrid:
    """Make the grid of a sweep. Unless batteries are named, it starts from the default battery alone."""
    settings = with_batteries(settings, batteries)
    if batteries is None and settings.batteries == standard_batteries():
        settings = with_batteries(settings, {"default": Battery()})
    return SweepGrid.of(settings, vary)


def _check_settings_matter(grid: SweepGrid, markets: list[str]) -> None:
    """Refuse to vary a setting of a market that is not computed, since all rows would be the same."""
    affected = {*markets, *(MARKETS[market].plans_like for market in markets)}
    for name, path in grid.paths.items():
        market = _market_of_setting(path)
        if market is not None and market not in affected:
            raise InputError(
                f"{name} only moves {market}, which is not computed here.",
                "Each market has its own settings.",
                code="setting_without_effect",
            )


def _connection_note(job: SweepJob) -> str:
    """Say how to get both ends of a connection's cost, if a greedy sweep of the mix varies the connection."""
    varies_connection = any("connection" in path for path in job.grid.paths.values())
    sells_afrr = any(MARKETS[market].kind == "mix" and "afrr" in inputs for market, inputs in job.inputs.items())
    if job.exact or not (varies_connection and sells_afrr):
        return ""
    return (
        "The mix sells aFRR both ways or not at all, so these rows show the costly end of what a connection costs. "
        "Add --exact to get both ends of the range."
    )


def _market_of_setting(path: tuple[str, ...]) -> str | None:
    """Find the market in whose table of the settings this path lies, if any."""
    for name, market in MARKETS.items():
        if path[: len(market.settings_path)] == market.settings_path:
            return name
    return None


def _run_job(
    job: SweepJob,
    threads: int | None,
    scheduler: str | None,
    journal_path: str | PathLike[str] | None,
    progress: Progress | None,
) -> list[Outcome]:
    """Compute the chunks that the journal lacks, and return all outcomes in the grid's order."""
    journal = None if journal_path is None else Journal(Path(journal_path), job.fingerprint())
    done = journal.done if journal else {}
    missing = [chunk for chunk in job.chunks if chunk not in done]

    finished: Iterable[tuple[int, list[Outcome]]]
    if scheduler and missing:
        finished = run_on_cluster(job, missing, scheduler)
    else:
        finished = zip(missing, map_threads(partial(run_chunk, job), missing, threads), strict=True)

    for chunk, outcomes in finished:
        done[chunk] = outcomes
        if journal:
            journal.add(chunk, outcomes)
        if progress:
            progress(len(done), len(job.chunks))
    return [outcome for chunk in job.chunks for outcome in done[chunk]]


def _table(job: SweepJob, outcomes: list[Outcome]) -> pd.DataFrame:
    """Put each outcome beside its battery, its varied values and its market."""
    axes: dict[str, list[Any]] = {
        "battery": list(job.grid.settings.batteries),
        **job.grid.values,
        "market": list(job.inputs),
    }
    combinations = pd.MultiIndex.from_product(list(axes.values()), names=list(axes)).to_frame(index=False)
    results = pd.DataFrame(outcomes, columns=Outcome._fields)
    return combinations.join(results[list(_FIGURE_TYPES)].astype(_FIGURE_TYPES))


def _gains_from_limits(table: pd.DataFrame, job: SweepJob) -> Iterator[tuple[Bools, Notice]]:
    """Find the rows that earn more than one with a looser limit, with a notice that says why that can happen."""
    eur_per_mw_year = table["eur_per_mw_year"].to_numpy().reshape(*job.grid.shape, len(job.inputs))
    for axis, (name, values) in enumerate(job.grid.values.items(), start=1):  # axis 0 holds the batteries
        direction = _LOOSER_DIRECTION.get(job.grid.paths[name][-1])
        if direction is None:
            continue
        gains = _beats_looser_limit(eur_per_mw_year, axis, looseness=direction * np.array(values))
        for market, rows in _by_market(table, gains):
            yield rows, Notice("gain_from_limit", tighter_limit_sentence(name, market, exact=job.exact))


def _moves_of_assumption(
    table: pd.DataFrame, job: SweepJob, assumption: Assumption, measured: Floats
) -> Iterator[tuple[Bools, Notice]]:
    """Find the rows among which a varied setting moves this assumption without being meant to, with their notice."""
    by_setting = measured.reshape(*job.grid.shape, len(job.inputs))
    for axis, (name, path) in enumerate(job.grid.paths.items(), start=1):  # axis 0 holds the batteries
        if path[-1] in assumption.asked_by:
            continue

        highest = np.fmax.reduce(by_setting, axis, keepdims=True)
        lowest = np.fmin.reduce(by_setting, axis, keepdims=True)
        moves = ((highest - lowest > ROUNDING) & ~np.isnan(by_setting)).ravel()
        for market, rows in _by_market(table, moves):
            yield rows, assumption.notice(name, market, measured[rows].min(), measured[rows].max())


def _by_market(table: pd.DataFrame, rows: Bools) -> Iterator[tuple[str, Bools]]:
    """Split some rows of the table by their market."""
    for market in table.loc[rows, "market"].unique():
        yield market, rows & (table["market"] == market).to_numpy()


def _add_to_rows(warnings: list[list[Notice]], rows: Bools, notice: Notice) -> None:
    for row in np.flatnonzero(rows):
        warnings[row].append(notice)


def _beats_looser_limit(eur_per_mw_year: Floats, axis: int, looseness: Floats) -> Bools:
    """Find the rows that earn more than a row that differs only in a looser limit, which varies along this axis."""
    loosest_first = np.argsort(-looseness)
    least_so_far = np.fmin.accumulate(eur_per_mw_year.take(loosest_first, axis), axis)
    least_with_looser_limit = least_so_far.take(loosest_first.argsort(), axis)
    gains: Bools = eur_per_mw_year - least_with_looser_limit > _NOTICEABLE_EUR_PER_MW_YEAR
    return gains.ravel()

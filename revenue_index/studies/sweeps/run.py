"""Running a sweep."""

from collections.abc import Iterable, Mapping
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
from revenue_index.index.compute import days_to_value, markets_to_value
from revenue_index.markets.valuation import inputs_on, tighter_limit_sentence
from revenue_index.parallel import Progress, map_threads
from revenue_index.prices.model import Prices
from revenue_index.studies.sweeps.cluster import run_on_cluster
from revenue_index.studies.sweeps.grid import Grid, Value
from revenue_index.studies.sweeps.journal import Journal
from revenue_index.studies.sweeps.work import Job, Outcome, run_chunk

# The settings that only limit the battery, each with the direction in which it leaves more room.
_ROOM = dict.fromkeys(("max_import_mw", "max_export_mw", "max_reserve_mw", "depth_of_discharge", "soc_max"), 1)
_ROOM |= {"soc_min": -1}
_NOTICEABLE_EUR_PER_MW_YEAR = 1.0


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

    Parameters
    ----------
    prices : Prices
    vary : mapping
        Values by setting, in that setting's unit: a list, or text like "0:1:0.25" for a range with both ends.
    batteries : batteries by name, or names, optional
        Those that the grid starts from. By default the settings' own, or else the default battery.
    markets, settings, first_day, last_day, threads, exact : optional
        As for `compute`. Exact values get a last column, `values`, that says so.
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
    settings = grid.settings
    chosen = markets_to_value(prices, markets, settings)
    days = days_to_value(prices, chosen, settings, first_day, last_day)
    for name, path in grid.paths.items():
        moved = [market for market, entry in MARKETS.items() if path[: len(entry.settings_path)] == entry.settings_path]
        if moved and moved[0] not in {*chosen, *(MARKETS[market].plans_like for market in chosen)}:
            raise InputError(
                f"{name} only moves {moved[0]}, which is not computed here.", "Each market has its own settings."
            )
    inputs = {market: inputs_on(prices, market, settings, days) for market in chosen}
    priced = {market: found for market, found in inputs.items() if all(len(each.days) for each in found.values())}
    job = Job(grid, priced, exact)

    record = None if journal is None else Journal(Path(journal), job.fingerprint())
    done = record.done if record else {}
    chunks = [chunk for chunk in job.chunks if chunk not in done]
    finished: Iterable[tuple[int, list[Outcome]]]
    if scheduler and chunks:
        finished = run_on_cluster(job, chunks, scheduler)
    else:
        finished = zip(chunks, map_threads(partial(run_chunk, job), chunks, threads), strict=True)
    for chunk, outcomes in finished:
        done[chunk] = outcomes
        if record:
            record.add(chunk, outcomes)
        if progress:
            progress(len(done), len(job.chunks))
    table = _table(job, [outcome for chunk in job.chunks for outcome in done[chunk]])
    table.attrs |= {"generated": prices.generated, "exact": exact}  # for `plot_sweep`, which says both
    return table


def make_grid(settings: Settings | None, batteries: Batteries, vary: Mapping[str, Iterable[Value] | str]) -> Grid:
    """Return the grid of a sweep. Unless batteries are named, it starts from the default battery alone."""
    settings = with_batteries(settings, batteries)
    if batteries is None and settings.batteries == standard_batteries():
        settings = with_batteries(settings, {"default": Battery()})
    return Grid.of(settings, vary)


def _table(job: Job, outcomes: list[Outcome]) -> pd.DataFrame:
    axes: dict[str, list[Any]] = {
        "battery": list(job.grid.settings.batteries),
        **job.grid.values,
        "market": list(job.inputs),
    }
    positions = np.indices([len(values) for values in axes.values()]).reshape(len(axes), -1)
    table = pd.DataFrame(
        {name: pd.Index(values).take(at) for (name, values), at in zip(axes.items(), positions, strict=True)}
    )
    results = pd.DataFrame(outcomes, columns=["days", "eur_per_mw_year", "cycles_used_per_day", "problem", "warning"])
    table = table.join(results.astype({"eur_per_mw_year": float, "cycles_used_per_day": float}))
    shape = [len(values) for values in axes.values()]
    for axis, name in enumerate(job.grid.values, start=1):
        gains = _gains_from_tightening(table["eur_per_mw_year"].to_numpy().reshape(shape), axis, name, axes[name])
        why = table.loc[gains, "market"].map(partial(tighter_limit_sentence, name, exact=job.exact))
        table.loc[gains, "warning"] = (table.loc[gains, "warning"] + " " + why.astype(str)).str.strip()
    return table.assign(values="exact") if job.exact else table


def _gains_from_tightening(eur_per_mw_year: Floats, axis: int, name: str, values: list[Value]) -> Bools:
    """Return which rows earn more than a row that differs only in having more room under this setting."""
    direction = _ROOM.get(name.rpartition(".")[2], 0)
    if not direction:
        return np.zeros(eur_per_mw_year.size, np.bool_)
    order = np.argsort(-direction * np.array(values))  # the most room first
    least = np.fmin.accumulate(eur_per_mw_year.take(order, axis), axis).take(order.argsort(), axis)
    gains: Bools = (eur_per_mw_year - least > _NOTICEABLE_EUR_PER_MW_YEAR).ravel()
    return gains

"""Calling a user's functions for each day with what was public, and checking what they return."""

from collections.abc import Callable, Sequence
from dataclasses import replace

import numpy as np
import pandas as pd

from revenue_index.arrays import Days, Floats
from revenue_index.catalogue import QUOTES
from revenue_index.errors import InputError, counted, shown
from revenue_index.markets.expectation import whole_days
from revenue_index.notices import listed
from revenue_index.prices.model import MarketPrices, Prices, local_times
from revenue_index.prices.read.file_rows import MAX_PRICE
from revenue_index.studies.own_backtest.public_prices import PublicPrices

# It is given the starts of the day's products and the public prices, and returns a price for each product.
DayFunction = Callable[[pd.DatetimeIndex, Prices], object]

_NUMBER_KINDS = "iuf"  # of numpy's types


class DailyFunction:
    """A user's function, with its answers so far."""

    def __init__(self, function: DayFunction, name: str, products: MarketPrices) -> None:
        self._function = function
        self._name = name
        self._products = products
        self._values = np.full(products.values.shape, np.nan)

    def call(self, day_number: int, public: Prices) -> None:
        """Ask for one of the days, and keep a copy of the answer."""
        products = self._products
        rows = slice(products.offsets[day_number], products.offsets[day_number + 1])
        starts = local_times(products.start_s[rows])
        day = str(products.days[day_number])

        try:
            answer = self._function(starts, public)
        except Exception as error:  # whatever the user's code raises
            problem = f"the function failed with {error!r}."
            remedy = "Correct it, or let it return None for a day that is to be left out."
            raise InputError(problem, remedy, code="function_failed", market=self._name, days=(day,)) from error

        if answer is None:
            return
        try:
            self._values[rows] = _checked(answer, starts, QUOTES[products.market].columns)
        except InputError as error:
            raise InputError(replace(error.notice, market=self._name, days=(day,))) from None

    def answers(self) -> MarketPrices:
        """Gather the days for which it gave every price."""
        answered = replace(self._products, values=self._values)
        complete = whole_days(answered)
        reasons = dict.fromkeys(np.setdiff1d(answered.days, complete), "None or NaN from the function")
        return replace(answered.on(complete), incomplete=reasons)


def call_day_by_day(functions: Sequence[DailyFunction], prices: Prices, days: Days) -> None:
    """Call all functions for one day before any for the next, so that a model that they share knows no later day."""
    public = PublicPrices(prices)
    for day_number, day in enumerate(days):
        for function in functions:
            function.call(day_number, public.before_auctions_for(day))


def _checked(answer: object, starts: pd.DatetimeIndex, columns: tuple[str, ...]) -> Floats:
    """Turn an answer into a row for each product and a column for each direction, or refuse it."""
    if isinstance(answer, pd.Series | pd.DataFrame):
        answer = _plain_values(answer, starts, columns)
    values = _to_numbers(answer)

    wanted = (len(starts), len(columns))
    is_flat_column = len(columns) == 1 and values.shape == (len(starts),)
    if values.shape != wanted and not is_flat_column:
        problem = f"the function returned the shape {values.shape}, but the day has {counted(len(starts), 'product')}."
        remedy = f"Return a row for each of the starts that it is given, with {listed(columns)}."
        raise InputError(problem, remedy, code="wrong_shape")

    if (np.abs(values) > MAX_PRICE).any():
        problem = f"the function returned a price beyond the limit of ±{MAX_PRICE:,.0f}."
        raise InputError(problem, "Correct it.", code="price_beyond_limit")
    return values.reshape(wanted)


def _plain_values(answer: pd.Series | pd.DataFrame, starts: pd.DatetimeIndex, columns: tuple[str, ...]) -> object:
    """Take the prices out of a pandas object. Any times that it has must be the day's, and directions must be named."""
    if isinstance(answer, pd.DataFrame) and "start" in answer.columns:
        answer = answer.set_index("start")
    if isinstance(answer.index, pd.DatetimeIndex) and not _are_same_times(answer.index, starts):
        problem = "the function returned prices for other times than the day's products."
        remedy = "Index them by the starts that it is given, or return an array, which is taken in their order."
        raise InputError(problem, remedy, code="wrong_times")

    if isinstance(answer, pd.DataFrame) and len(answer.columns) > 1:
        if not set(columns) <= set(answer.columns):
            problem = f"the function returned the columns {shown(list(answer.columns))}."
            raise InputError(problem, f"Name them {listed(columns)}.", code="wrong_shape")
        answer = answer[list(columns)]
    return answer.to_numpy(na_value=np.nan) if answer.isna().to_numpy().any() else answer.to_numpy()


def _are_same_times(times: pd.DatetimeIndex, starts: pd.DatetimeIndex) -> bool:
    return times.tz is not None and len(times) == len(starts) and bool((times == starts).all())


def _to_numbers(answer: object) -> Floats:
    """Convert an answer to floats. A masked value or None among them becomes NaN."""
    refusal = InputError(
        f"the function returned a {type(answer).__name__} that is no array of numbers.",
        "Return a list, an array, a Series or a DataFrame of prices.",
        code="not_numbers",
    )
    try:
        values = np.asarray(answer)
        if values.dtype == object:
            values = values.astype(float)
    except (TypeError, ValueError):
        raise refusal from None

    if values.dtype.kind not in _NUMBER_KINDS:
        raise refusal
    if isinstance(answer, np.ma.MaskedArray):
        return np.where(answer.mask, np.nan, values)
    return values.astype(float)

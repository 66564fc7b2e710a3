"""Batteries, connections and days that the tests of several markets share."""

import numpy as np
from hypothesis import strategies as st

import revenue_index as ri
from tests import twin
from tests.helpers import afrr, blocks, day_of
from tests.strategies import batteries

USES = ["trade", "fcr", "afrr", "both"]
# No factor is 1. A is 10.8 / 2 / 2.7 = 2 MW, F(0) is 3 / 1.5 = 2 MW, and F(A) is 1 / 1.5 MW.
BATTERY = ri.Battery(energy_mwh=12, power_mw=3, soc_min=0.05, soc_max=0.95, efficiency=0.8, cost_eur_per_kwh=36.5)
TERMS = {
    "fcr": {"power_factor": 1.5, "reserve_hours": 0.3, "capture_rate": 0.9},
    "afrr": {"energy_hours": 2.7, "reserve_hours": 2.2, "capture_rate": 0.7},
    "trading": {"capture_rate": 0.6},
}


def mixed(prices, battery=BATTERY, **terms):
    return ri.compute(prices, {"b": battery}, "mix", settings=ri.Settings(mix=TERMS | terms))


@st.composite
def days(draw):
    day = draw(st.sampled_from(["2025-01-15", "2025-03-30", "2024-10-27"]))
    random, scale = np.random.default_rng(draw(st.integers(0, 9999))), draw(st.sampled_from([0, 0.2, 1, 4]))
    da = day_of([], day)
    da[:] = (60 + random.normal(0, 45, len(da)).cumsum()).round(draw(st.sampled_from([2, -2])))
    fcr, positive, negative = (scale * random.exponential(mean, 6).round() for mean in (40, 7, 7))
    return ri.make_prices(da=da, fcr=blocks(day, fcr), afrr=afrr(day, positive, negative))


def twin_of(result, grid=None, **more):
    prices, battery = result.prices, result.settings.batteries["b"]
    schedule, reserve = result.schedule("b", "mix_trading"), prices["afrr"].on(result.days)
    return twin.mix_day(
        list(schedule["price_eur_per_mwh"]),
        list(schedule["hours"]),
        list(schedule["start"].dt.hour // 4),
        list(prices["fcr"].on(result.days).price),
        list(reserve.values.sum(axis=1) * reserve.hours),
        battery,
        result.settings.mix,
        battery.ageing_eur_per_mwh,
        grid,
        **more,
    )


def window(start, end, **more):
    return {"start": start, "end": end, **more}


limits = st.sampled_from([None, None, 0, 0.3, 0.8, 2])


@st.composite
def connected(draw):
    battery = draw(batteries())

    def some(*keys):
        return {key: share * battery.power_mw for key in keys if (share := draw(limits)) is not None}

    clocks = st.lists(
        st.sampled_from(["00:00", "02:15", "04:00", "09:30", "12:00", "19:45"]), min_size=2, max_size=2, unique=True
    )
    windows = [window(*draw(clocks), **own) for _ in range(2) if (own := some("max_import_mw", "max_export_mw"))]
    return ri.Battery(
        **battery.model_dump(),
        connection=some("max_import_mw", "max_export_mw", "max_reserve_mw") | {"windows": windows},
    )

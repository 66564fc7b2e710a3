"""Batteries for property tests."""

from hypothesis import strategies as st

import revenue_index as ri


@st.composite
def batteries(draw):
    soc_min, soc_max = draw(st.sampled_from([(0, 1), (0, 1), (0.1, 0.9), (0.05, 0.62)]))
    return ri.Battery(
        energy_mwh=draw(st.sampled_from([1, 2, 0.3, 3.7, 400])),
        power_mw=draw(st.sampled_from([1, 1.3, 0.25, 150])),
        cycles_per_day=draw(st.sampled_from([0.3, 1, 1.5, 2, 10])),
        efficiency=draw(st.sampled_from([1, 0.95, 0.81, 0.1])),
        soc_min=soc_min,
        soc_max=soc_max,
        soc_start=draw(st.sampled_from([soc_min, soc_max, 0.5, 0.37])),
        depth_of_discharge=draw(st.sampled_from([1, 1, 0.3, 0.07])),
    )

import numpy as np
from hypothesis import given
from hypothesis import strategies as st

from revenue_index import calendar

days = st.lists(st.integers(20_000, 20_030), max_size=12).map(lambda numbers: np.array(numbers, "datetime64[D]"))


@given(days, days)
def test_is_among_equals_numpys_isin(some, others):
    assert calendar.is_among(some, others).tolist() == np.isin(some, others).tolist()

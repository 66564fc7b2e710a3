"""No test may ask a real host."""

import sys

import pytest

from tests import conftest


@pytest.mark.parametrize("event", conftest.LOOKUPS)
def test_the_guard_refuses_any_host_but_loopback(event):
    # This raises only the event that precedes a lookup, so nothing is looked up.
    sys.audit(event, "127.0.0.1")
    with pytest.raises(pytest.fail.Exception, match="only loopback"):
        sys.audit(event, "elsewhere.invalid")
    assert conftest.refused_hosts.pop() == "elsewhere.invalid"

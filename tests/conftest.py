import gc
import os
import sys
from pathlib import Path

import pytest
from hypothesis import HealthCheck, settings

import revenue_index as ri
from revenue_index.cli import run_app
from tests.helpers import Outcome
from tests.stand_in import StandIn

settings.register_profile(
    "seeded", derandomize=True, deadline=None, database=None, suppress_health_check=list(HealthCheck)
)
settings.load_profile("seeded")

# As in the command, the collector runs seldom. Its usual pace costs much of the time in pandas and matplotlib.
gc.set_threshold(200_000)

LOOPBACK = ("127.0.0.1", "localhost", "::1", None)
LOOKUPS = ("socket.getaddrinfo", "socket.gethostbyname")
refused_hosts = []


def only_loopback(event, arguments):
    """Stop a lookup of any other host before it is made."""
    if event in LOOKUPS and arguments[0] not in LOOPBACK:
        refused_hosts.append(arguments[0])
        pytest.fail(f"only loopback may be asked, not {arguments[0]}")


sys.addaudithook(only_loopback)


@pytest.fixture(autouse=True)
def _no_other_host():
    """Fail a test that tried another host, even if the code under test caught the refusal."""
    yield
    hosts = refused_hosts.copy()
    refused_hosts.clear()
    assert not hosts, f"only loopback may be asked, not {hosts}"


@pytest.fixture(autouse=True, scope="session")
def _own_environment(tmp_path_factory):
    """Tests use neither the user's cache nor their token, and reach loopback without a proxy."""
    with pytest.MonkeyPatch.context() as patch:
        patch.setenv("REVENUE_INDEX_CACHE", str(tmp_path_factory.mktemp("cache")))
        patch.setenv("no_proxy", "127.0.0.1")
        # A proxy would look a host up itself, out of the guard's sight.
        for name in ("http_proxy", "https_proxy", "all_proxy"):
            patch.delenv(name, raising=False)
            patch.delenv(name.upper(), raising=False)
        patch.delenv("ENTSOE_API_KEY", raising=False)
        yield


@pytest.fixture(scope="session")
def shared():
    folder = Path(os.environ.get("REVENUE_INDEX_TEST_DATA", Path(__file__).parents[2] / "shared"))
    if not (folder / "market_data").is_dir():
        pytest.skip("needs real prices and reference results; set REVENUE_INDEX_TEST_DATA")
    return folder


@pytest.fixture(scope="session")
def real(shared):
    return ri.load_prices(shared / "market_data")


@pytest.fixture(scope="session")
def generated():
    return ri.generate_prices()


@pytest.fixture
def cli(capsys):
    def run(*arguments):
        with pytest.raises(SystemExit) as stop:
            run_app([str(argument) for argument in arguments])
        return Outcome(stop.value.code or 0, *capsys.readouterr())

    return run


@pytest.fixture
def server():
    with StandIn() as running:
        yield running

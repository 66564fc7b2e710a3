"""The names that releases have stored resolve to their terms, and no other name does."""

import pytest

from revenue_index.prices.publishers import publisher_named, publishers_of


@pytest.mark.parametrize(
    "name",
    [
        "Bundesnetzagentur | SMARD.de",
        "Bundesnetzagentur | SMARD.de via Energy-Charts",
        "Bundesnetzagentur | SMARD.de (as quarter-hour means)",
        "Bundesnetzagentur | SMARD.de via Energy-Charts (as quarter-hour means)",
        "SMARD",
        "SMARD.de",
    ],
)
def test_smards_prices_carry_its_licence_and_its_reservation(name):
    publisher = publisher_named(name)
    assert publisher.credit == f"{name} (CC BY 4.0)"
    assert "smard.de/home/datennutzung" in publisher.reservation
    assert not publisher.downloads_are_private


@pytest.mark.parametrize(
    "name", ["Energy-Charts (Fraunhofer ISE)", "Energy-Charts (Fraunhofer ISE) (as quarter-hour means)"]
)
def test_a_download_credited_to_energy_charts_alone_is_for_private_use(name):
    publisher = publisher_named(name)
    assert (publisher.credit, publisher.downloads_are_private) == (name, True)


@pytest.mark.parametrize("name", ["Our desk (not SMARD)", "Energy-Charts (Fraunhofer ISE) fan club", "unknown"])
def test_a_word_in_a_name_brings_no_terms(name):
    publisher = publisher_named(name)
    assert (publisher.credit, publisher.reservation, publisher.downloads_are_private) == (name, "", False)


def test_a_file_may_have_several_publishers_or_none():
    publishers = publishers_of("Bundesnetzagentur | SMARD.de, ENTSO-E Transparency Platform")
    assert [publisher.licence for publisher in publishers] == ["CC BY 4.0", ""]
    assert publishers_of("") == []

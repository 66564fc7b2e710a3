"""The credit for the prices, which comes from the publishers' catalogue."""

from revenue_index.prices.publishers import OMIE, SMARD, SMARD_VIA_ENERGY_CHARTS
from revenue_index.report.wording import price_credit
from tests.report.made_up import published_summary


def credit(**names_by_zone):
    fields = [{"zone": zone, "publishers": names} for zone, names in names_by_zone.items()]
    return price_credit(published_summary("2025-01-01", fields=zone_fields, da=[1]) for zone_fields in fields)


def test_a_word_in_a_name_earns_no_licence():
    assert credit(NL=["Not from SMARD"]) == "Prices: Not from SMARD."


def test_zones_are_named_only_where_their_publishers_differ():
    assert credit(ES=[OMIE.name], PT=[OMIE.name]) == "Prices: OMIE."
    assert credit(ES=[OMIE.name], NL=[]) == "Prices: OMIE, for ES. Prices: the author's own tables, for NL."


def test_a_reservation_is_given_once():
    text = credit(NL=[SMARD.name], BE=[SMARD_VIA_ENERGY_CHARTS.name])
    assert text.count("(CC BY 4.0)") == 2
    assert text.count(SMARD.reservation) == 1

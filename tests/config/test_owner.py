"""An owner's settings, and that no stored result sees them."""

import pytest
from pytest import approx

import revenue_index as ri
from revenue_index.config.settings import stored_form
from tests.helpers import day_of, snapshot, value, write, write_market_data

TOLL = {"kind": "toll", "eur_per_mw_year": 115_000}


@pytest.mark.parametrize(
    ("tables", "code", "remedy"),
    [
        ({"asset": {"availability": 97}}, "share_as_percentage", "0.97"),
        ({"asset": {"optimiser_fee": 3}}, "share_as_percentage", "0.03"),
        ({"asset": {"optimiser_fee": 1}}, "share_as_percentage", "0.01"),
        ({"asset": {"optimiser_fee": "7,5 %"}}, "share_as_percentage", "0.075"),
        ({"asset": {"availability": 0}}, "bad_setting", ""),
        ({"contracts": {"a": TOLL | {"kind": "swap", "share": 50}}}, "share_as_percentage", "0.5"),
        ({"contracts": {"a": TOLL | {"eur_per_mw_year": 115.5}}}, "amount_in_keur", "115500"),
        ({"contracts": {"a": TOLL | {"upside_share": 0.1}}}, "setting_of_other_kind", ""),
        ({"contracts": {"a": {"kind": "toll"}}}, "missing_setting", ""),
        ({"contracts": {"Merchant": TOLL}}, "bad_setting", ""),
        ({"batteries": {"b": {"ageing_eur_per_mwh": 20, "cost_eur_per_kwh": 100}}}, "bad_setting", ""),
    ],
)
def test_a_slip_is_refused(tables, code, remedy):
    with pytest.raises(ri.InputError) as error:
        ri.Settings(**tables)
    assert error.value.notice.code == code
    assert remedy in error.value.notice.remedy


@pytest.mark.parametrize(("line", "remedy"), [("a = 8 %", "0.08"), ("a = 130,000", "130000"), ("a = 130k", "130000")])
def test_a_number_that_is_no_toml_gets_its_remedy(tmp_path, line, remedy):
    with pytest.raises(ri.InputError) as error:
        ri.load_settings(write(tmp_path / "site.toml", line))
    assert remedy in error.value.notice.remedy


def test_a_given_ageing_cost_is_the_hurdle_whatever_the_cycles():
    # One trade of 1 MWh, which is bought for 40 / 0.8 and sold for 100 * 0.8.
    prices = ri.make_prices(da=day_of({3: 40, 18: 100}, rest=64))
    for cycles in (0.5, 3):
        cheap, dear = (ri.Battery(efficiency=0.8, cycles_per_day=cycles, ageing_eur_per_mwh=eur) for eur in (29, 31))
        assert value(prices, "da", cheap) == approx(30)
        assert value(prices, "da", dear) == 0
        assert value(prices, "da", dear, ageing=False) > 29
        assert ri.verify(ri.compute(prices, {"b": cheap}, "da")).passed


def test_a_given_ageing_cost_is_stored_and_an_absent_one_is_not():
    settings = ri.Settings(batteries={"given": {"ageing_eur_per_mwh": 0}, "derived": {}})
    stored = stored_form(settings)
    assert stored["batteries"]["given"]["ageing_eur_per_mwh"] == 0
    assert not any("ageing" in key for key in stored["batteries"]["derived"])
    assert ri.Settings(**stored) == settings


def test_an_owners_tables_are_not_stored():
    settings = ri.Settings(asset={"availability": 0.9}, contracts={"offer": TOLL})
    assert stored_form(settings) == stored_form(ri.Settings())


def test_an_owners_tables_neither_stop_nor_reach_a_publication(cli, generated, tmp_path):
    data = write_market_data(tmp_path / "data", generated, "2025-01-01", "2025-01-03", ["fcr"])
    out = tmp_path / "publication"
    nights = {
        "2025-01-01": "",
        "2025-01-02": 'asset.availability = 0.9\ncontracts.secret = { kind = "toll", eur_per_mw_year = 115000 }',
        "2025-01-03": 'contracts.secret = { kind = "toll", eur_per_mw_year = 115 }',
    }
    for day, text in nights.items():
        config = write(tmp_path / "site.toml", text)
        choice = ["--battery", "2h2c", "--market", "fcr", "--to", day, "--no-fetch"]
        assert cli("publish", "--data", data, "--out", out, "--config", config, *choice).code == 0

    assert len(ri.read_published(out)) == 3
    assert [name for name, content in snapshot(out).items() if b"secret" in content] == []

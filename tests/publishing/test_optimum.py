"""The share of the optimum on a published page, ended markets, and exact values, which are not published."""

import pytest
from pytest import approx

import revenue_index as ri
from revenue_index.optimise.solver import SolverError
from revenue_index.publishing import optimum
from revenue_index.verification import verify
from tests.helpers import write_market_data
from tests.optimise.test_search_limit import DAY as FLOOR_DAY
from tests.optimise.test_search_limit import at_the_floor
from tests.publishing.helpers import DAYS, figures_of, notice_in, to_format_1, write_day

pytestmark = pytest.mark.usefixtures("real_optimum")
ODD = {"odd": ri.Battery(energy_mwh=1.3, power_mw=1.3, efficiency=0.9, cycles_per_day=1)}


def shares_in(out):
    return figures_of(out)["share_of_optimum"]["batteries"]


def verified(data, settings, market, **days):
    daily = ri.verify(ri.compute(ri.load_prices(data), None, market, settings=settings, **days)).daily
    return daily[["greedy_eur", "optimum_eur"]].sum()


def test_the_last_30_days_are_measured_each_under_its_own_settings(no_charts, generated, tmp_path):
    def night(settings, **options):
        ri.publish(data, out, None, "da", settings=settings, last_day="2025-02-04", fetch=False, **options)

    data, out = write_market_data(tmp_path / "data", generated, "2025-01-01", "2025-02-04", ["da"]), tmp_path / "out"
    full_lots, partial = (
        ri.Settings(batteries=ODD, markets={"da": {"partial_trades": False}}),
        ri.Settings(batteries=ODD, ageing=False),
    )
    night(full_lots)
    night(partial, restate=True, first_day="2025-02-01")
    sums = verified(data, full_lots, "da", first_day="2025-01-06", last_day="2025-01-31")
    sums += verified(data, partial, "da", first_day="2025-02-01")
    share = sums["greedy_eur"] / sums["optimum_eur"]
    assert share < 0.999
    assert shares_in(out) == {"odd": {"da": {"days": 30, "share": approx(share, abs=1e-6)}}}
    page = (out / "site/index.html").read_text(encoding="utf-8")
    assert f"<td>{100 * share:.1f} %</td>" in page
    assert "from 6 Jan 2025 to 4 Feb 2025" in page


def test_a_value_is_solved_once_and_again_after_a_correction(plain_night, tmp_path, monkeypatch):
    solved, compute_days = [], optimum.compute_days
    plain_night(markets=["da", "mix"])
    monkeypatch.setattr(optimum, "compute_days", lambda *given: solved.append(len(given[3])) or compute_days(*given))
    write_day(tmp_path / "data", "fcr", DAYS[1], 300)
    plain_night(markets=["da", "mix"])
    assert solved == [1]
    sums = verified(tmp_path / "data", ri.Settings(batteries={"2h2c": ri.Battery()}), "mix")
    assert shares_in(tmp_path / "out")["2h2c"]["mix"]["share"] == approx(sums.iloc[0] / sums.iloc[1], abs=1e-6)


def test_a_run_that_leaves_out_a_market_or_the_zone_keeps_its_share(plain_night, generated, tmp_path):
    plain_night()
    before = shares_in(tmp_path / "out")
    write_market_data(tmp_path / "data/NL", generated, DAYS[0], DAYS[-1], ["da"])
    plain_night(markets="fcr")
    assert plain_night(zone="NL", markets="da").zones["DE-LU"].site_rebuilt
    assert shares_in(tmp_path / "out") == before


def test_a_value_whose_prices_have_changed_is_not_measured_on_the_new_ones(plain_night, tmp_path):
    plain_night(markets="da")
    to_format_1(tmp_path / "out")  # which has no measurements
    write_day(tmp_path / "data", "da", DAYS[0], 900)
    plain_night(markets="da", first_day=DAYS[1])
    assert shares_in(tmp_path / "out")["2h2c"]["da"]["days"] == 4


def test_a_value_that_beats_its_optimum_fails_every_night(plain_night, tmp_path, monkeypatch):
    against_optimum = verify.against_optimum

    def a_cent_below(*given):
        values = against_optimum(*given)
        return values._replace(optimum_eur=values.greedy_eur - 0.01)

    with monkeypatch.context() as patch:
        patch.setattr(verify, "against_optimum", a_cent_below)
        for _ in range(2):
            status = plain_night(markets="da")
            assert status.state == "failed"
            failure = notice_in(status, "failed_audit")
            assert (failure.level, failure.market, failure.days) == ("error", "da", DAYS)
            assert "(da, above the optimum)" in failure.message
        assert "do not use the last 30 days" in (tmp_path / "out/site/index.html").read_text(encoding="utf-8")
    assert plain_night(markets="da").state == "ok"
    assert figures_of(tmp_path / "out")["share_of_optimum"]["passed_audit"] is True


def test_a_night_with_hours_at_the_floor_ends_and_warns_once(no_charts, tmp_path):
    data = write_market_data(tmp_path / "data", at_the_floor(), FLOOR_DAY, FLOOR_DAY, ["da", "fcr", "afrr"])

    def night():
        return ri.publish(data, tmp_path / "out", "2h2c", "mix", last_day=FLOOR_DAY, fetch=False)

    status = night()
    warning = notice_in(status, "search_limit")
    assert (status.state, warning.level, warning.market, warning.days) == ("ok", "warning", "mix", [FLOOR_DAY])
    assert 0.9 < shares_in(tmp_path / "out")["2h2c"]["mix"]["share"] < 1
    assert "search_limit" not in [notice.code for notice in night().notices]


def test_separate_directions_stop_a_published_mix_before_anything_is_stored(night, tmp_path):
    with pytest.raises(ri.InputError) as refusal:
        night(markets="mix", settings=ri.Settings(mix={"afrr": {"directions": "separate"}}))
    assert refusal.value.notice.code == "needs_exact"
    assert not (tmp_path / "out/site/daily.csv").exists()


def test_exact_values_are_refused_with_the_reason(cli, tmp_path):
    code, _, err = cli("publish", "--data", tmp_path, "--out", tmp_path / "out", "--no-fetch", "--exact")
    assert code == 2
    assert "may move with the solver's version" in err
    assert not (tmp_path / "out").exists()


@pytest.mark.parametrize(("late_days", "ended"), [(3, {"fcr": DAYS[1]}), (4, {})])
def test_a_market_has_ended_once_it_has_had_no_value_for_late_days(plain_night, tmp_path, late_days, ended):
    for day in DAYS[2:]:
        (tmp_path / f"data/fcr/{day}.csv").unlink()
    plain_night(settings=ri.Settings(publish={"late_days": late_days}), batteries="2h2c", markets=["da", "fcr"])
    assert figures_of(tmp_path / "out")["ended_markets"] == ended


def test_the_site_follows_the_store_when_the_solver_fails(plain_night, tmp_path, monkeypatch):
    def fail(*_):
        raise SolverError("Unknown")

    with monkeypatch.context() as patch:
        patch.setattr(verify, "against_optimum", fail)
        status = plain_night(markets="da")
    assert status.state == "failed"
    assert DAYS[-1] in (tmp_path / "out/site/daily.csv").read_text(encoding="utf-8")
    assert "no share of the optimum" in status.errors[0]
    assert plain_night(markets="da").state == "ok"
    assert shares_in(tmp_path / "out")

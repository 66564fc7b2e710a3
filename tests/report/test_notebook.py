"""Tables and plots in notebooks."""

import ast
import io
import json
import subprocess
import sys

import matplotlib
import numpy as np
import pandas as pd
import pytest
from matplotlib import dates, pyplot
from matplotlib.figure import Figure
from pytest import approx

import revenue_index as ri
from tests.helpers import ROOT, afrr, day_of, noise, write_market_data

NAME = "<b>$\\x$"
BATTERIES = {NAME: ri.Battery(energy_mwh=3.7, power_mw=1.3, efficiency=0.9)}


@pytest.fixture(autouse=True)
def _without_windows():
    matplotlib.use("agg")
    pyplot.close("all")  # other tests may have left some open
    yield
    pyplot.close("all")


@pytest.fixture
def ax():
    return Figure().add_subplot()


@pytest.fixture(scope="module")
def result(generated):
    return ri.compute(generated, BATTERIES, ["da", "mix", "backtest"], first_day="2025-02-01", last_day="2025-04-10")


def test_the_example_notebook_has_no_outputs_and_runs():
    cells = json.loads((ROOT / "examples/notebook.ipynb").read_text(encoding="utf-8"))["cells"]
    names, tables = {}, []
    for cell in (cell for cell in cells if cell["cell_type"] == "code"):
        assert cell["outputs"] == []
        source = "".join(cell["source"])
        exec(source, names)
        if isinstance(shown := ast.parse(source).body[-1].value, ast.Name):
            tables.append(names[shown.id]._repr_html_())
    assert sum("<table" in table and "Generated prices" in table for table in tables) == 4
    for number in pyplot.get_fignums():
        pyplot.figure(number).savefig(io.BytesIO(), dpi=30)
    assert len(pyplot.get_fignums()) == 6


def test_a_result_shows_its_annualised_revenue_and_keeps_names_as_text(result):
    html = result._repr_html_()
    assert f"<td>{result.daily['mix_eur_per_mw'].mean() * 0.365:.1f}</td>" in html
    assert "of its aFRR bids were accepted" in html
    assert "&lt;b&gt;$" in html
    assert NAME not in html


def test_prices_show_their_mean_over_time_and_their_missing_days():
    hours, quarters = day_of([], "2025-09-30", rest=10), day_of([], "2025-10-02", "15min", rest=40)
    quarters.iloc[:2] = 39, 41
    html = ri.make_prices(da=pd.concat([hours, quarters]))._repr_html_()
    cells = [cell.partition("<")[0] for cell in html.split("<td>")[1:]]
    assert cells == ["2", "2025-09-30", "2025-10-02", "1", "25.0", "EUR/MWh"]


def test_several_zones_show_their_ranking(generated, tmp_path):
    write_market_data(tmp_path, generated, "2025-06-01", "2025-06-02", ["da"])
    write_market_data(tmp_path / "NL", ri.generate_prices(zone="NL"), "2025-06-02", "2025-06-03", ["da"])
    results = ri.run(tmp_path, None, "2h2c", "da", zone="all")
    assert "Day-ahead, 1 day" in results._repr_html_()
    assert f"<td>{results['NL'].daily['da_eur_per_mw'][0] * 0.365:.1f}*</td>" in results._repr_html_()
    assert "Not ranked in Day-ahead: DE-LU, NL (2 days)." in results.rank(2025)._repr_html_()


def test_months_are_drawn_at_their_dates_on_the_given_axes(result, ax):
    assert result.plot(markets="da", ax=ax) is ax
    line, rings = ax.lines
    assert [f"{each:%Y-%m-%d}" for each in dates.num2date(line.get_xdata())] == [
        "2025-02-01",
        "2025-03-01",
        "2025-04-01",
    ]
    assert line.get_ydata() == approx(result.monthly.query("market == 'da'")["eur_per_mw_year"].to_numpy() / 1000)
    assert list(rings.get_xdata()) == [line.get_xdata()[2]]
    ax.figure.savefig(io.BytesIO())
    assert pyplot.get_fignums() == []


def test_days_and_stages_are_those_of_the_headline(result, ax):
    assert result.plot("daily").lines[0].get_ydata() == approx(result.daily["mix_eur_per_mw"].to_numpy())
    stages = result.plot("stages", ax=ax).collections
    heights = np.sum([[bar.vertices[2, 1] - bar.vertices[0, 1] for bar in bars.get_paths()] for bars in stages], axis=0)
    assert heights == approx(result.monthly.query("market == 'mix'")["eur_per_mw_year"].to_numpy() / 1000)


def test_prices_are_steps_that_break_where_a_day_is_missing(ax):
    series = pd.concat([noise("2025-01-01", step="h"), noise("2025-01-03", step="h", seed=1)])
    (line,) = ri.make_prices(da=series).plot(ax=ax).lines
    assert list(line.get_ydata()[:48]) == list(series[:24].repeat(2))
    assert np.isnan(line.get_ydata()).sum() == 1
    assert list(ri.make_prices(da=series[:24]).plot().lines[0].get_ydata()) == list(series[:24].repeat(2))
    assert f"{dates.num2date(line.get_xdata()[2]):%d %H:%M}" == "01 01:00"
    assert [line.get_ydata()[0] for line in ri.make_prices(afrr=afrr("2025-01-01", 3, 4)).plot().lines] == [3, 4]


def test_an_explanation_marks_its_trades_and_draws_the_charge(ax):
    explained = ri.explain(ri.make_prices(da=day_of({3: -20, 18: 300})), "2025-01-15", "1h1c", "da")
    buys, sells = explained.plot(ax=ax).lines
    assert -20 in buys.get_ydata()
    assert 300 in sells.get_ydata()
    assert explained.plot("soc").lines[0].get_ydata()[[0, 3, 4, 19, 24]] == approx([50, 50, 100, 50, 50])
    assert f"<td>{explained.totals['eur_per_mw'][0]:,.2f}</td>" in explained._repr_html_()


def test_a_sweep_is_curves_or_a_heat_map(generated, ax):
    vary = {"energy_mwh": [1.3, 2.7], "cycles_per_day": [1, 1.5]}
    table = ri.sweep(generated, vary, markets=["da", "fcr"], last_day="2025-01-03")
    own = table[table["market"] == "da"]
    assert ri.plot_sweep(table, ax=ax).images[0].get_array().T.ravel().tolist() == approx(
        list(own["eur_per_mw_year"] / 1000)
    )
    curve, _ = ri.plot_sweep(table[table["cycles_per_day"] == 1]).lines
    assert curve.get_ydata() == approx(own["eur_per_mw_year"].to_numpy()[::2] / 1000)


def test_what_cannot_be_drawn_is_refused_with_the_choices(result, generated):
    for draw, message in [
        (lambda: result.plot("montly"), "Did you mean 'monthly'"),
        (lambda: result.plot(markets="fcr"), "unknown market 'fcr'"),
        (lambda: result.plot(ax=Figure()), "expected Axes"),
    ]:
        with pytest.raises(ri.InputError, match=message):
            draw()


def test_each_plot_without_data_has_its_own_code(result, generated):
    reserves = ri.explain(generated, "2025-02-01", "2h2c", "fcr")
    for draw, code in [
        (lambda: result.plot("stages", markets=["mix", "backtest"]), "several_markets"),
        (lambda: generated.plot("da", "1999-01-01", "1999-01-02"), "no_prices_to_plot"),
        (lambda: ri.plot_sweep(result.daily), "not_a_sweep"),
        (lambda: reserves.result.plot("stages"), "no_stages"),
        (reserves.plot, "no_trades"),
    ]:
        with pytest.raises(ri.InputError) as error:
            draw()
        assert error.value.notice.code == code


def test_display_loads_only_what_is_asked_for():
    program = """
import sys
import revenue_index as ri
prices = ri.generate_prices()
assert "revenue_index.notebook" not in sys.modules
prices._repr_html_()
assert "matplotlib" not in sys.modules
from matplotlib.figure import Figure
prices.plot(last_day="2025-01-01", ax=Figure().add_subplot())
assert "matplotlib.pyplot" not in sys.modules
"""
    subprocess.run([sys.executable, "-c", program], cwd=ROOT, check=True)


def test_tables_carry_the_terminals_qualifiers(generated, tmp_path):
    short = ri.compute(
        generated, "2h2c", ["mix", "backtest"], settings=ri.Settings(ageing=False), last_day="2025-01-04"
    )
    assert "without the ageing hurdle" in short._repr_html_()
    assert "* Rests on less than 90 % of the 4 days." in short._repr_html_()
    for folder in (tmp_path, tmp_path / "NL"):
        write_market_data(folder, generated, "2025-02-01", "2025-02-06", ["da"])
    ranking = ri.run(tmp_path, zone="all")._repr_html_()
    assert "over the last 6 days (2025-02-01 to 2025-02-06)" in ranking
    assert "* Rests on less than 90 % of a year" in ranking

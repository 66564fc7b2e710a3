"""The static pictures."""

import io
import itertools

import numpy as np
import pytest
from matplotlib.backends.backend_agg import FigureCanvasAgg
from matplotlib.lines import Line2D
from matplotlib.patches import PathPatch
from matplotlib.text import Text
from PIL import Image
from pytest import approx

import revenue_index as ri
from revenue_index.catalogue import MARKETS, SERIES, colour
from revenue_index.report.charts.canvas import picture_files, styled
from revenue_index.report.charts.index import batteries_chart, daily_chart, monthly_chart, stages_chart, zones_chart
from revenue_index.results.ranking import Ranking
from revenue_index.results.summary import ZoneSummary
from tests.report.made_up import published_summary

NAN = np.nan


def lines_of(figure, series):
    return [line for line in figure.findobj(Line2D) if line.get_color() == colour(series)]


def words_of(figure):
    return " ".join(" ".join(text.get_text() for text in figure.findobj(Text)).split())


def test_gaps_show_as_gaps_and_a_thin_month_gets_a_ring():
    contents = published_summary("2025-01-01", da=[7] * 31 + [9] * 28 + [NAN] * 31 + [8] * 26 + [NAN] * 4)
    days, mean = lines_of(daily_chart(contents, "2h2c"), "da")
    assert np.isnan(days.get_ydata()).sum() == 35
    assert np.isnan(mean.get_ydata()[59:90]).all()
    months, rings = lines_of(monthly_chart(contents, "2h2c"), "da")
    assert list(np.isnan(months.get_ydata())) == [False, False, True, False]
    assert list(rings.get_xdata()) == [months.get_xdata()[3]]


def test_a_long_history_keeps_its_gap_and_its_lone_day():
    contents = published_summary("2020-01-01", da=[5] * 800 + [NAN] * 200 + [9] + [NAN] * 199 + [6] * 800)
    figure = daily_chart(contents, "2h2c")
    (band,) = figure.findobj(PathPatch)
    lone, mean = lines_of(figure, "da")
    assert (band.get_path().codes == band.get_path().MOVETO).sum() == 3
    assert len(lone.get_xdata()) == 1
    assert np.isnan(mean.get_ydata()[160:240]).all()


def test_stages_pile_up_from_zero_and_a_loss_hangs_below():
    stages = {"cross_afrr": [30], "cross_da": [-10], "cross_id1": [20], "cross_financial": [0]}
    figure = stages_chart(MARKETS["cross"], published_summary("2025-01-01", cross=[40], **stages), "2h2c")
    heights = [bar.get_path().vertices[[0, 2], 1] for bar in figure.findobj(PathPatch)[3:]]
    zero, top = heights[0]
    assert (np.array(heights) - zero) * 30 / (top - zero) == approx(np.array([[0, 30], [0, -10], [30, 50]]))


def test_pictures_name_the_zone_and_what_their_figures_rest_on():
    values = dict.fromkeys(["afrr_energy", "mix", "mix_fcr", "mix_afrr", "mix_trading"], (3, 4))
    contents = published_summary("2025-01-01", fields={"zone": "NL"}, **values)
    for figure in (daily_chart(contents, "2h2c"), monthly_chart(contents, "2h2c"), batteries_chart(contents)):
        for words in ("Netherlands (NL)", MARKETS["mix"].caveat, "aFRR energy is an estimate", "Germany's rules"):
            assert words in words_of(figure)
    assert MARKETS["mix"].caveat in words_of(stages_chart(MARKETS["mix"], contents, "2h2c"))


@pytest.mark.parametrize("narrow", [False, True])
def test_no_words_overlap_or_leave_the_picture_with_every_market(narrow):
    values = {series: np.random.default_rng(1).uniform(0, 9000, 500) for series in SERIES}
    batteries = {"2h2c": ri.Battery(), "the one at the northern substation": ri.Battery(energy_mwh=3.7, power_mw=1.3)}
    zones = {zone: published_summary("2024-01-01", batteries, {"zone": zone}, **values) for zone in ("DE-LU", "NO2")}
    contents = zones["DE-LU"]
    with styled():
        for figure in (
            daily_chart(contents, "2h2c", narrow),
            monthly_chart(contents, list(batteries)[1], narrow),
            batteries_chart(contents, narrow),
            zones_chart(Ranking(zones), narrow),
        ):
            renderer = FigureCanvasAgg(figure).get_renderer()
            boxes = [(text.get_text(), text.get_window_extent(renderer).padded(-1)) for text in figure.findobj(Text)]
            assert [(a, b) for (a, one), (b, other) in itertools.combinations(boxes, 2) if one.overlaps(other)] == []
            assert [text for text, box in boxes if figure.bbox.count_contains(box.corners()) < 4] == []


def test_a_png_has_the_pixels_and_the_resolution_that_matplotlib_saves(generated):
    summary = ZoneSummary.from_result(ri.compute(generated, "2h2c", ["da", "fcr"], last_day="2025-03-10"))
    with styled():
        own = Image.open(io.BytesIO(picture_files("chart", monthly_chart(summary, "2h2c"))["chart.png"]))
        monthly_chart(summary, "2h2c").savefig(saved := io.BytesIO(), format="png", dpi=120)
    usual = Image.open(saved)
    assert np.array_equal(own, usual)
    assert own.info["dpi"] == usual.info["dpi"]

"""The static pictures."""

import io
import itertools
from functools import partial

import matplotlib
import numpy as np
import pytest
from matplotlib.figure import Figure
from matplotlib.text import Text
from PIL import Image
from pytest import approx

import revenue_index as ri
from revenue_index.catalogue import MARKETS, SERIES, colour
from revenue_index.report.charts.frame import NARROW_INCHES, WIDE_INCHES, Frame
from revenue_index.report.charts.index import batteries_chart, daily_chart, monthly_chart, stages_chart
from revenue_index.report.charts.pictures import picture_files, styled
from revenue_index.report.charts.waterfall import WaterfallBar, draw_waterfall
from revenue_index.report.charts.zones import zones_chart
from revenue_index.results.ranking import Ranking
from tests.report.made_up import published_summary

NAN = np.nan


def lines_of(figure, series):
    return [line for line in figure.axes[0].lines if line.get_color() == colour(series)]


def words_of(figure):
    return " ".join(" ".join(text.get_text() for text in figure.findobj(Text)).split())


def drawn_texts(figure):
    """List the texts that a viewer sees. Axes also keep labels for ticks beyond their limits, which are never drawn."""
    drawn = []
    draw = Text.draw

    def record(text, renderer):
        if text.get_visible() and text.get_text():
            drawn.append(text)
        draw(text, renderer)

    with pytest.MonkeyPatch.context() as patch:
        patch.setattr(Text, "draw", record)
        figure.draw_without_rendering()
    return drawn


def test_gaps_show_as_gaps_and_a_thin_month_gets_a_ring():
    contents = published_summary("2025-01-01", da=[7] * 31 + [9] * 28 + [NAN] * 31 + [8] * 26 + [NAN] * 4)
    days, mean = lines_of(daily_chart(contents, "2h2c").figure(), "da")
    assert np.isnan(days.get_ydata()).sum() == 35
    assert np.isnan(mean.get_ydata()[59:90]).all()
    months, rings = lines_of(monthly_chart(contents, "2h2c").figure(), "da")
    assert list(np.isnan(months.get_ydata())) == [False, False, True, False]
    assert list(rings.get_xdata()) == [months.get_xdata()[3]]


def test_a_long_history_keeps_its_gap_and_its_lone_day():
    contents = published_summary("2020-01-01", da=[5] * 800 + [NAN] * 200 + [9] + [NAN] * 199 + [6] * 800)
    figure = daily_chart(contents, "2h2c").figure()
    (band,) = figure.axes[0].collections
    lone, mean = lines_of(figure, "da")
    assert len(band.get_paths()) == 3
    assert len(lone.get_xdata()) == 1
    assert np.isnan(mean.get_ydata()[160:240]).all()


def test_stages_pile_up_from_zero_and_a_loss_hangs_below():
    stages = {"cross_afrr": [30], "cross_da": [-10], "cross_id1": [20], "cross_financial": [0]}
    figure = stages_chart(MARKETS["cross"], published_summary("2025-01-01", cross=[40], **stages), "2h2c").figure()
    bases_and_ends = [bars.get_paths()[0].vertices[[0, 2], 1] for bars in figure.axes[0].collections]
    assert np.array(bases_and_ends) == approx(0.365 * np.array([[0, 30], [0, -10], [30, 50]]))


def test_pictures_name_the_zone_and_what_their_figures_rest_on():
    values = dict.fromkeys(["afrr_energy", "mix", "mix_fcr", "mix_afrr", "mix_trading"], (3, 4))
    contents = published_summary("2025-01-01", fields={"zone": "NL"}, **values)
    for chart in (daily_chart(contents, "2h2c"), monthly_chart(contents, "2h2c"), batteries_chart(contents)):
        figure = chart.figure()
        for words in ("Netherlands (NL)", MARKETS["mix"].caveat, "aFRR energy is an estimate", "Germany's rules"):
            assert words in words_of(figure)
    assert MARKETS["mix"].caveat in words_of(stages_chart(MARKETS["mix"], contents, "2h2c").figure())


@pytest.mark.parametrize("width", [WIDE_INCHES, NARROW_INCHES])
def test_no_words_overlap_or_leave_the_picture_with_every_market(width):
    values = {series: np.random.default_rng(1).uniform(0, 9000, 500) for series in SERIES}
    batteries = {"2h2c": ri.Battery(), "the one at the northern substation": ri.Battery(energy_mwh=3.7, power_mw=1.3)}
    zones = {zone: published_summary("2024-01-01", batteries, {"zone": zone}, **values) for zone in ("DE-LU", "NO2")}
    contents = zones["DE-LU"]
    with styled():
        for figure in (
            daily_chart(contents, "2h2c").figure(width),
            monthly_chart(contents, list(batteries)[1]).figure(width),
            batteries_chart(contents).figure(width),
            zones_chart(Ranking(zones), width),
        ):
            boxes = [(text.get_text(), text.get_window_extent().padded(-1)) for text in drawn_texts(figure)]
            assert len(boxes) > 10
            assert [(a, b) for (a, one), (b, other) in itertools.combinations(boxes, 2) if one.overlaps(other)] == []
            assert [text for text, box in boxes if figure.bbox.count_contains(box.corners()) < 4] == []


@pytest.mark.parametrize(
    ("chart", "first_day", "days", "labels"),
    [
        (monthly_chart, "2025-03-01", 1, ["Mar\n2025"]),
        (daily_chart, "2025-03-01", 2, ["01 Mar\n2025", "02 Mar\n2025"]),
        (monthly_chart, "2015-01-01", 3650, [str(year) for year in range(2015, 2025)]),
    ],
)
def test_date_labels_are_never_finer_than_the_values(chart, first_day, days, labels):
    (ax,) = chart(published_summary(first_day, da=[5] * days), "2h2c").figure().axes
    first, last = ax.get_xlim()
    assert [label.get_text() for label in ax.get_xticklabels() if first <= label.get_position()[0] <= last] == labels


def test_the_users_matplotlib_settings_change_no_byte_and_are_left_as_they_were(tmp_path):
    chart = monthly_chart(published_summary("2025-01-01", da=range(70), fcr=[30] * 70), "2h2c").figure
    usual = picture_files("chart", chart)

    settings = tmp_path / "matplotlibrc"
    settings.write_text(
        "font.family: serif\nfont.size: 22\ntext.usetex: True\nlines.linestyle: --\nfigure.facecolor: black\n"
        "figure.dpi: 37\nfigure.autolayout: True\nsavefig.bbox: tight\nsavefig.transparent: True\n"
        "svg.fonttype: path\ntimezone: America/Los_Angeles\npath.sketch: 1, 100, 2\n"
    )
    with matplotlib.rc_context(fname=settings):
        before = matplotlib.rcParams.copy()
        assert picture_files("chart", chart) == usual
        assert [key for key in before if key != "backend" and before[key] != matplotlib.rcParams[key]] == []


@pytest.mark.parametrize("value", [0, -5, NAN])
def test_a_market_without_gains_still_has_a_scale_from_zero(value):
    summary = published_summary("2025-01-01", da=[3, 4], mix=[value, 0], mix_trading=[value, 0], fcr=[value] * 2)
    for chart in (daily_chart, monthly_chart, partial(stages_chart, MARKETS["mix"])):
        figure = chart(summary, "2h2c").figure()
        figure.draw_without_rendering()
        for ax in figure.axes:
            low, high = ax.get_ylim()
            assert low <= 0 < high


def test_a_name_that_looks_like_a_formula_stays_text():
    name = r"$\nonsense_1$"
    summary = published_summary("2025-01-01", {name: ri.Battery()}, da=[5, 6])
    for chart in (monthly_chart(summary, name).figure, batteries_chart(summary).figure):
        assert name in picture_files("chart", chart, ["svg"])["chart.svg"].decode()


def test_a_frame_of_fixed_height_gives_its_axes_the_room_between_its_words():
    frame = Frame("July", "kEUR/MW", notes=["A thin month."], source="SMARD", width_inches=9.6, height_inches=5.4)
    figure, ax = frame.axes()
    _, subtitle, notes = figure.texts
    assert notes.get_text() == "A thin month.\nSource: SMARD"
    assert notes.get_window_extent().y1 < ax.get_tightbbox().y0
    assert ax.get_tightbbox().y1 < subtitle.get_window_extent().y0

    picture = picture_files("slide", lambda: frame.axes()[0], ["png"])["slide.png"]
    assert Image.open(io.BytesIO(picture)).size == (1152, 648)


def test_a_waterfall_starts_each_change_where_the_last_bar_ended():
    bars = [
        WaterfallBar("June", 30, "grey", is_total=True),
        WaterfallBar("Price", 12.5, "green"),
        WaterfallBar("Volume", -50, "red"),
        WaterfallBar("Other", -0.01, "red"),
        WaterfallBar("July", -7.51, "grey", is_total=True),
    ]
    ax = Figure().add_subplot()
    draw_waterfall(ax, bars)

    assert [bar.get_y() for bar in ax.patches] == approx([0, 30, -7.5, -7.51, -7.51])
    assert [bar.get_height() for bar in ax.patches] == approx([30, 12.5, 50, 0.01, 7.51])
    assert [text.get_text() for text in ax.texts] == ["30.0", "+12.5", "-50.0", "+0.0", "-7.5"]
    low, high = ax.get_ylim()
    assert low < -7.51
    assert high > 42.5

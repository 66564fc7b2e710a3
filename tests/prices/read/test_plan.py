"""The reading plan: what is decided about a file, what is reported, and the settings that correct it."""

import io
import json
import re
import subprocess
import sys
import tomllib
import zipfile
from datetime import datetime

import pandas as pd
import pytest
from pytest import approx

import revenue_index as ri
from revenue_index.config import FileSettings
from revenue_index.prices.inspection import reading_plan
from revenue_index.prices.read.plan import Origin
from revenue_index.prices.read.time_series import load_series
from revenue_index.zones import ZONES
from tests.helpers import noise, plain_text, write
from tests.prices.read.tables import (
    HOURS,
    LAYOUTS,
    NEG,
    POS,
    RESERVES,
    SHAPES,
    assert_prices,
    columns,
    first_advice,
    grid,
    local,
    text,
)
from tests.stand_in import a84, workbook


@pytest.mark.parametrize(
    "content", [*SHAPES.values(), local(HOURS / 10, "%d/%m/%Y %H:%M", "When;odd ct/kWh")], ids=[*SHAPES, "odd"]
)
def test_the_block_for_the_settings_gives_the_same_prices_without_an_assumption(tmp_path, read, content):
    block = reading_plan(write(tmp_path / "x.csv", content), "da").settings
    rows = read(content, **tomllib.loads(block)["files"]["x.csv"])
    assert_prices(rows, HOURS)
    assert {origin for _, origin in rows.plan.decisions.values()} in ({Origin.SETTING}, {Origin.FORMAT})
    assert [notice.code for notice in rows.notices] in ([], ["unit_converted"])


@pytest.mark.parametrize("shape", RESERVES)
def test_the_block_keeps_both_directions(tmp_path, read, shape):
    table, stated = RESERVES[shape]
    block = reading_plan(write(tmp_path / "x.csv", text(table)), "afrr", unit="EUR/MW/h", **stated).settings
    rows = read(text(table), market="afrr", **tomllib.loads(block)["files"]["x.csv"])
    assert rows.values.T.tolist() == [list(POS), list(NEG)]


@pytest.mark.parametrize("layout", LAYOUTS)
def test_a_publishers_format_is_not_reported_and_survives_its_block(tmp_path, read, layout):
    plan = reading_plan(write(tmp_path / "x.csv", LAYOUTS[layout](HOURS)), "da")
    assert plan.warnings == ()
    assert plan.decisions.loc["publisher", "origin"] == "the publisher's format"
    assert_prices(read(LAYOUTS[layout](HOURS), **tomllib.loads(plan.settings)["files"]["x.csv"]), HOURS)


def test_explain_shows_decisions_unused_columns_rows_and_settings(tmp_path, cli):
    content = "Report\nZeit;Last MW;Kurs\n13.02.2025 00:00;5;80,5\n13.02.2025 01:00;6;-7\n"
    for _ in ("parsed", "from the cache"):
        code, out, err = cli(
            "convert", write(tmp_path / "x.csv", content), "--market", "da", "--explain", "--unit", "EUR/MWh"
        )
        lines = [" ".join(line.split()) for line in out.splitlines()]
        assert code == 0
        assert 'unit = "EUR/MWh" your setting' in lines
        assert "heading_row = 2 the file" in lines
        assert 'timezone = "Europe/Berlin" assumed' in lines
        assert lines[lines.index("Columns that are not used") + 1] == '"Last MW"'
        assert "2025-02-13T01:00+01:00,-7.0" in lines
        assert tomllib.loads(out[out.index("[files.") :])["files"]["x.csv"]["decimal"] == ","
        assert re.findall(r"or use (--\w+)", " ".join(err.split())) == ["--column", "--timezone"]


def test_each_assumption_is_reported_once_with_its_own_setting(read):
    notices = read(local(HOURS[5:], head="time,RCE"), "PL").notices
    keys = ["column", "stamps", "timezone", "unit", "currency"]
    assert [notice.code for notice in notices] == [f"{key}_assumed" for key in keys]
    assert [notice.advice.key for notice in notices] == keys
    assert not any("London" in str(notice) for notice in notices)


def test_the_plain_table_is_not_reported_however_it_was_saved(read):
    assert read("\ufeff" + plain_text(HOURS[5:]).replace(",", ";"), "PL").notices == ()


@pytest.mark.parametrize("heading", ["Zeit Werk West", "ZEIT WERK WEST", "Zeit (West)", "time wet bulb"])
def test_a_word_that_spells_a_time_zone_moves_no_price(read, heading):
    rows = read(local(HOURS, head=f"{heading},Preis EUR/MWh"))
    assert_prices(rows, HOURS)
    assert rows.plan.decisions["timezone"] == ("Europe/Berlin", Origin.ASSUMED)


@pytest.mark.parametrize(("zone", "reports"), [("ES", 1), ("PT", 0)])
def test_wet_is_portuguese_time_and_is_reported_elsewhere(read, zone, reports):
    rows = read(local(HOURS.tz_convert("Europe/Lisbon"), head="time (WET/WEST),EUR/MWh"), zone)
    assert_prices(rows, HOURS)
    assert len(rows.notices) == reports


@pytest.mark.parametrize("heading", ["Price incl. VAT", "Preis brutto", "price with fees", "Retail price", "Prix TTC"])
def test_a_price_with_taxes_or_fees_is_not_taken(read, refusal, heading):
    for other in ("Nord Pool", "price excl. VAT", "price (VAT 0 %)", "Preis ohne Steuern und Abgaben"):
        assert_prices(read(columns([f"{heading} EUR/MWh", other], lambda price: [price + 9, price])), HOURS)
    assert "taxes or fees" in refusal(plain_text(HOURS, f"{heading} EUR/MWh")).problem


@pytest.mark.parametrize("note", ["All prices incl. VAT", "Hinnat sisältävät arvonlisäveron", "inkl. Mehrwertsteuer"])
@pytest.mark.parametrize("layout", ["{note}\n{table}", "{table}\n{note}\n"])
def test_taxes_in_a_title_or_a_footer_are_reported(read, note, layout):
    (notice,) = read(layout.format(note=note, table=plain_text(HOURS, "EUR/MWh"))).notices
    assert "taxes or fees" in notice.problem


@pytest.mark.parametrize("unit", [None, "EUR/MW", "EUR/MW/h"])
def test_a_reserve_price_per_half_hour_is_refused_under_any_unit(refusal, unit):
    assert "'MW/30min'" in refusal(plain_text(HOURS, "Price (€/MW/30min)"), market="fcr", unit=unit).problem


@pytest.mark.parametrize("day_first", [None, True])
def test_no_setting_ends_the_warning_about_dates_that_a_spreadsheet_swapped(read, day_first):
    rows = [["start", "EUR/MWh"], [datetime(2025, 12, 1, 23), 50], ["13/01/2025 00:00", 60], ["13/01/2025 01:00", 70]]
    (notice,) = read(workbook(rows), day_first=day_first, timezone="Europe/Berlin").notices
    assert "may have swapped day and month" in notice.problem


@pytest.mark.parametrize(("zone", "heading"), [("NO2", "System price"), ("IT-North", "PUN"), ("DE-LU", "Цена")])
def test_a_heading_that_is_not_understood_is_named(read, zone, heading):
    (notice,) = read(plain_text(HOURS, f"{heading} EUR/MWh"), zone).notices
    assert f"'{heading} EUR/MWh' is taken for the Day-ahead price of {ZONES[zone].title}" in notice.problem


@pytest.mark.parametrize("heading", ["Day-ahead price NL (EUR/MWh)", "Börsenstrompreis [€/MWh]", "SpotPriceEUR/MWh"])
def test_an_ordinary_heading_is_not_reported(read, heading):
    assert read(plain_text(HOURS, heading), "NL").notices == ()


def test_an_edited_export_keeps_its_zone(read, refusal):
    content = columns(["price", "BZN|HU"], lambda price: [price, ""])
    assert "not for Slovenia" in refusal(content, "SI").problem
    assert_prices(read(content, "HU"), HOURS)


def stacked(head, *series):
    return text(
        [
            ["start", *head],
            *([at.isoformat(), *labels, price + shift] for at, price in HOURS.items() for *labels, shift in series),
        ]
    )


def test_a_country_beside_the_zone_does_not_hide_it(read, refusal):
    content = stacked(["country", "area", "price"], ("Belgium", "BE", 9), ("Denmark", "DK1", 3), ("Denmark", "DK2", 0))
    assert_prices(read(content, "DK2"), HOURS)
    assert_prices(read(content, "DK2", rows={"area": "DK2"}), HOURS)
    assert "'France'" in refusal(stacked(["country", "area", "price"], ("France", "DK2", 0)), "DK2").problem


def json_series(**shifts):
    return json.dumps(
        {
            name: [{"start": at.isoformat(), "price": p + shift} for at, p in HOURS.items()]
            for name, shift in shifts.items()
        }
    )


WAYS_OUT = {
    "a word that spells a zone": (plain_text(HOURS, "PRICE AT CLOSE EUR/MWh"), "column"),
    "a word for a highest price": (plain_text(HOURS, "High-res price EUR/MWh"), "column"),
    "a title that spells a zone": ("SAVED AT NOON\n" + plain_text(HOURS, "price"), "column"),
    "a title that names a currency": ("Subscribe for $20\n" + plain_text(HOURS, "price"), "currency"),
    "cities": (columns(["Köln", "SE4"], lambda price: [price, 1]), "column"),
    "an area of one's own": (stacked(["area", "price"], ("Küste", 0), ("Süd", 5)), "rows"),
    "stacked series": (stacked(["case", "price"], ("base", 0), ("dear", 5)), "rows"),
    "series in JSON": (json_series(base_with_vat=9, base=0), "column"),
    "Norwegian times": (local(HOURS, "%Y-%m-%d Kl. %H-%H"), "time_format"),
    "times with words": (local(HOURS, "am %d.%m.%Y um %H:%M"), "time_format"),
    "times with underscores": (local(HOURS, "%Y_%m_%d_%H"), "time_format"),
    "ends beside their periods": (
        text(
            [
                ["dtime", "period", "price"],
                *([f"{(end := at + pd.Timedelta('1h')):%F %R}", f"{at:%R} - {end:%R}", p] for at, p in HOURS.items()),
            ]
        ),
        "stamps",
    ),
}


@pytest.mark.parametrize("case", WAYS_OUT)
def test_a_refusal_names_the_setting_that_reads_the_file(read, refusal, case):
    content, key = WAYS_OUT[case]
    setting = first_advice(refusal(content))
    assert list(setting) == [key]
    assert_prices(read(content, **setting), HOURS)


def test_counted_hours_beside_a_wrong_time_lose_no_hour(read, refusal):
    prices = noise("2025-03-29", "2025-03-31", "h")
    counts = prices.groupby(prices.index.date).cumcount()
    rows = ([at.date(), count + 1, prices[at], f"{at.date()} {count:02}:00"] for at, count in counts.items())
    content = text([["date", "hour", "EUR/MWh", "datetime"], *rows])
    assert_prices(read(content, "ES", **first_advice(refusal(content, "ES"))), prices)
    assert first_advice(refusal(content, "PT", timezone="Europe/Berlin")) == {"clock_column": "hour"}


@pytest.mark.parametrize(("shift", "reports"), [(0, 0), (5, 1)])
def test_a_second_time_of_day_is_reported_only_if_it_disagrees(read, shift, reports):
    rows = ([f"{at.tz_convert('UTC'):%FT%RZ}", (at.hour + shift) % 24, price] for at, price in HOURS.items())
    found = read(text([["time", "hour", "EUR/MWh"], *rows]))
    assert_prices(found, HOURS)
    assert len(found.notices) == reports


def test_a_stated_time_zone_raises_no_false_question_about_ends(read):
    prices = noise("2025-06-10", "2025-06-11", "h")
    assert_prices(read(local(prices.tz_convert("Europe/Lisbon")), "PT", timezone="Europe/Lisbon"), prices)


def test_times_of_stata_and_periods_like_h1q1(read):
    assert_prices(read(local(HOURS, "%d%b%Y %H:%M:%S").lower()), HOURS)
    prices = noise("2025-10-26")
    rows = (["26/10/2025", f"H{count // 4 + 1}Q{count % 4 + 1}", price] for count, price in enumerate(prices))
    assert_prices(read(text([["Fecha", "Periodo", "Precio (EUR/MWh)"], *rows]), "ES"), prices)


def test_a_time_format_is_the_only_one_tried(read, refusal):
    content = local(HOURS, "%y-%m-%d %H:%M")
    assert_prices(read(content, time_format="%y-%m-%d %H:%M"), HOURS)
    assert refusal(content + "02/15/2025 00:00,1\n", time_format="%y-%m-%d %H:%M").places == ("line 50",)
    assert "does not fit" in refusal(local(HOURS), time_format="%d.%m.%Y %H:%M").problem


def test_the_heading_row_can_be_set(read, refusal):
    content = columns(["load", "price"], lambda price: [3, price]).replace("\n", "\nmade by,our,desk\n", 1)
    assert_prices(read(content, heading_row=1), HOURS)
    assert "line 900 is empty" in refusal(content, heading_row=900).problem


def test_columns_without_telling_headings_can_be_set(read):
    content = text([["start", "x", "x"], *([at.isoformat(), NEG[at], POS[at]] for at in POS.index)])
    rows = read(content, market="afrr", column="column 3", negative_column="column 2", unit="EUR/MW/h")
    assert rows.values.T.tolist() == [list(POS), list(NEG)]


def test_rows_are_chosen_on_the_command_line(tmp_path, cli):
    path = write(tmp_path / "x.csv", stacked(["case", "EUR/MWh"], ("dear", 5), ("base", 0)))
    assert (
        float(cli("convert", path, "--market", "da", "--rows", "case=Base").out.split()[1].split(",")[1])
        == HOURS.iloc[0]
    )
    assert "Did you mean 'base'?" in cli("convert", path, "--market", "da", "--rows", "case=bse").err


def test_a_fault_in_json_names_its_entry(refusal):
    content = json_series(base=0).replace(f": {HOURS.iloc[2]}}}", ': "x"}')
    assert refusal(content, max_bad_rows=0).places == ("entry 3",)


def test_ones_own_grid_is_credited_to_nobody(read):
    content = text(grid(HOURS, [f"Hour {hour}" for hour in range(1, 25)]))
    assert_prices(read(content), HOURS)
    assert read(content).publisher == ""
    assert read(content, publisher="Our desk").publisher == "Our desk"


def test_entsoes_old_workbook_gives_each_day_a_line(read):
    table = [["Day-ahead Prices"], ["13.02.2025 00:00 - 15.02.2025 00:00 - CET"]]
    for day, prices in HOURS.groupby(HOURS.index.date):
        table += [[], [f"{day:%d.%m.%Y}"], []]
        table += [["MTU", "BZN|NL"], [None, "Day-ahead Price"], [None, "[EUR/MWh]"]] * (day.day == 13)
        table += [[f"{at:%R} - {at + pd.Timedelta('1h'):%R}", f"{price:.2f}"] for at, price in prices.items()]
    rows = read(workbook(table), "NL")
    assert_prices(rows, HOURS)
    assert rows.notices == ()


def test_activations_by_the_second_are_refused_by_their_resolution(refusal):
    content = a84("2025-01-15T00:00Z", "2025-01-15T01:00Z", [(0, "2025-01-15T00:00Z", 4, {1: 80})])
    assert "'PT4S'" in refusal(content.replace("PT15M", "PT4S"), market="afrr_energy").problem


@pytest.mark.parametrize("zone", ["FI", "FR"])
def test_a_few_days_of_cents_are_asked_about_in_any_zone(refusal, zone):
    assert first_advice(refusal(plain_text(noise("2025-01-15", "2025-01-17", "h") / 12, "price"), zone)) == {
        "unit": "ct/kWh"
    }


def test_a_price_for_another_amount_of_energy_is_refused(refusal):
    assert "'eur/gj'" in refusal(plain_text(HOURS, "Price EUR/GJ")).problem


def test_a_series_in_terawatt_hours_is_converted_and_one_in_kva_is_asked_about(tmp_path):
    series = load_series(write(tmp_path / "x", plain_text(HOURS / 1e6, "load TWh")), FileSettings(), is_price=False)
    assert series.values == approx(HOURS.to_numpy())
    with pytest.raises(ri.InputError, match=r"'kva'.*set unit"):
        load_series(write(tmp_path / "x", plain_text(HOURS, "load kVA")), FileSettings(), is_price=False)


def test_a_series_takes_the_same_settings(tmp_path):
    path = write(tmp_path / "x", stacked(["site", "MW"], ("A", 4), ("B", 0)).replace("T", " um "))
    settings = FileSettings(rows={"site": "B"}, time_format="%Y-%m-%d um %H:%M:%S%z")
    assert load_series(path, settings, is_price=False).values == approx(HOURS.to_numpy())


@pytest.mark.parametrize("name", ["aFRR", "aFRR marginal", "Grenzleistungspreis", "highest accepted bid", ""])
def test_marginal_prices_are_read_from_ones_own_table(read, name):
    head = [f"{kind} {side} EUR/MW/h" for kind in ("aFRR average", name) for side in ("pos", "neg")]
    content = text([["start", *head], *([at.isoformat(), 1, 2, POS[at], NEG[at]] for at in POS.index)])
    assert read(content, market="afrr_marginal").values.T.tolist() == [list(POS), list(NEG)]


def test_average_prices_are_no_marginal_ones(refusal):
    content = columns(["average pos EUR/MW/h", "average neg EUR/MW/h"], lambda price: [price, price], POS)
    assert refusal(content, market="afrr_marginal").remedy == "Move it to the folder afrr."


def marginalpdbc(prices):
    rows = (f"{at:%Y;%m;%d};{count};{price + 2:.2f};{price};\n" for count, (at, price) in enumerate(prices.items(), 1))
    return f"MARGINALPDBC;\n{''.join(rows)}*\n"


def day_report(prices):
    labels = [f"H{n // 4 + 1}Q{n % 4 + 1}" if len(prices) > 25 else n + 1 for n in range(len(prices))]
    title = ["OMIE - Mercado de electricidad", "Fecha Emisión :01/01/2025 - 13:00", "", f"{prices.index[0]:%d/%m/%Y}"]
    table = [[*title, "Precio del mercado diario (EUR/MWh)"], [], ["", *labels, ""]]
    for name, shift in {
        "Precio marginal en el sistema portugués": 2,
        "Precio marginal en el sistema español": 0,
        "Energía total de compra sistema español": 900,
    }.items():
        table.append([name, *(f"{price + shift:.2f}".replace(".", ",") for price in prices), ""])
    return text(table, ";").encode("latin-1")


@pytest.mark.parametrize("form", [marginalpdbc, day_report])
@pytest.mark.parametrize(("day", "step"), [("2025-02-03", "h"), ("2025-03-30", "h"), ("2025-10-26", "15min")])
def test_omies_files_give_each_country_its_prices(read, refusal, form, day, step):
    prices = noise(day, step=step)
    assert_prices(read(form(prices), "ES"), prices)
    assert_prices(read(form(prices), "PT"), prices + 2)
    assert read(form(prices), "PT").notices == ()
    assert "not for France" in refusal(form(prices), "FR").problem
    assert "whole day" in refusal(form(prices[:-1]), "ES").problem


def test_an_archive_gives_omies_latest_version(read):
    with zipfile.ZipFile(buffer := io.BytesIO(), "w") as archive:
        archive.writestr("marginalpdbc_20250213.2", marginalpdbc(HOURS[:24]))
        archive.writestr("marginalpdbc_20250213.1", marginalpdbc(HOURS[:24] + 1))
    assert_prices(read(buffer.getvalue(), "ES"), HOURS[:24])


def in_parts(form):
    return text(
        [["Year", "Month", "Day", "Hour", "EUR/MWh"], *([at.year, *form(at), price] for at, price in HOURS.items())]
    )


MORE_SHAPES = {
    "a date in three columns": in_parts(lambda at: [at.month, at.day, f"HE{at.hour + 1:02}"]),
    "a month by its name": in_parts(lambda at: [f"{at:%B}", at.day, f"{at.hour + 1}. Stunde"]),
    "a date that ends with a dot": local(HOURS, "%Y. %m. %d.,%H:%M", "day,time,EUR/MWh"),
    "a pivot table": text(
        [
            ["", "when", "EUR/MWh"],
            *(row for at, p in HOURS.items() for row in [["", at.date(), 5]] * (at.hour == 0) + [["", f"{at:%R}", p]]),
        ]
    ),
    "a time in the title": "13:05,saved\n" + local(HOURS),
    "numbered footnotes": plain_text(HOURS / 10, "price") + "1) Prices in ct/kWh\n",
    "the export's span beside the time": local(HOURS, "2025-02-13 00:01,%F %R", "_start,_time,EUR/MWh"),
    "lines of CSV in a workbook": workbook([[line] for line in plain_text(HOURS).split()]),
    "a mean beside the days": text(
        [*row, 5 if n else "Mean"] for n, row in enumerate(zip(*grid(HOURS, range(1, 25)), strict=True))
    ),
    "a named series": json.dumps({"series": [{"name": "x", "data": [[at.isoformat(), p] for at, p in HOURS.items()]}]}),
    "a database's keys": json.dumps(
        [{"at": {"$date": at.isoformat()}, "price": {"$number": p}} for at, p in HOURS.items()]
    ),
}


@pytest.mark.parametrize("shape", MORE_SHAPES)
def test_more_shapes_give_the_same_prices(read, shape):
    assert_prices(read(MORE_SHAPES[shape]), HOURS)


def test_ends_with_letters_for_the_repeated_hour(read):
    prices = noise("2025-10-26", step="h")
    ends = ["01:00", "02:00", "03:00 A", "03:00 B", *(f"{hour:02}:00" for hour in range(4, 25))]
    assert_prices(
        read(text([["Datum", "bis", "EUR/MWh"], *zip(["26.10.2025"] * 25, ends, prices, strict=True)])), prices
    )


def priced_rows(series):
    return [["start", "EUR/MWh"], *([at.isoformat(), price] for at, price in series.items())]


@pytest.mark.parametrize(
    ("content", "words"),
    [
        (local(noise("2025-07-08", step="h"), head="Zeit (MEZ),EUR/MWh"), "German summer time"),
        ("Hourly price forward curve\n" + plain_text(HOURS, "EUR/MWh"), "suggests a forecast"),
        (workbook([["Notes"]], Frankreich=priced_rows(HOURS)), "suggests FRANKREICH"),
        (workbook([["Notes"]], IDA2=priced_rows(HOURS)), "suggests IDA2"),
        (
            workbook([["start", "EUR/MWh"], [datetime(2025, 12, 1), 80], ["13/01/2025 00:00", 81]]),
            "swapped day and month",
        ),
    ],
    ids=lambda each: each if len(each) < 30 else "",
)
def test_a_loose_word_or_a_mixed_column_is_reported(read, content, words):
    assert words in read(content).notices[0].problem


@pytest.mark.parametrize(
    ("content", "words"),
    [
        (plain_text(HOURS * 100, "price_eurocent_per_mwh"), "cent per mwh"),
        (plain_text(HOURS, "reBAP EUR/MWh"), "imbalance"),
        (json.dumps({"meta": {"biddingZone": "10YSK-SEPS-----K"}, **json.loads(json_series(data=0))}), "10YSK"),
    ],
    ids=lambda each: each if len(each) < 30 else "",
)
def test_another_unit_price_or_zone_is_refused(refusal, content, words):
    assert words in refusal(content).problem


def test_a_file_in_the_cache_imports_no_reader(tmp_path):
    write(tmp_path / "da/x.csv", plain_text(HOURS))
    ri.load_prices(tmp_path)
    code = f"import sys, revenue_index as ri; ri.load_prices({str(tmp_path)!r}); print(*sys.modules)"
    modules = subprocess.run([sys.executable, "-c", code], capture_output=True, text=True, check=True).stdout.split()
    readers = {name.rpartition(".")[2] for name in modules if re.search(r"prices\.(read|sources)\.", name)}
    assert readers == {"cache", "file", "file_rows", "plain_csv", "plan"}


def test_a_negative_price_without_a_unit_of_its_own_is_reported(read):
    (notice,) = read(columns(["pos EUR/MW/h", "neg"], lambda price: [price, 2], POS), market="afrr").notices
    assert notice.advice.key == "negative_unit"


def test_times_before_the_first_date_line_are_not_lost(refusal):
    rows = [[f"{at:%R}", price] for at, price in HOURS.items()]
    notice = refusal(text([["time", "EUR/MWh"], *rows[:24], ["2025-02-14", ""], *rows[24:]]))
    assert (notice.code, notice.places) == ("no_date", ("lines 2 to 25",))


def test_a_stated_negative_column_brings_its_own_unit_and_currency(read, refusal):
    content = columns(["pos [EUR/MW/h]", "neg [EUR/MW/h]", "neg B [EUR/MW]"], lambda _: [10, 20, 400], POS)
    assert read(content, market="afrr", negative_column="neg B [EUR/MW]").values[0].tolist() == [10, 100]
    in_francs = content.replace("B [EUR/MW]", "B [CHF/MW]")
    assert "CHF" in refusal(in_francs, market="afrr", negative_column="neg B [CHF/MW]").problem


def test_a_negative_unit_cannot_rescale_a_plain_table(refusal):
    content = columns(["pos_eur_per_mw_h", "neg_eur_per_mw_h"], lambda _: [10, 20], POS)
    assert "this is a plain table in EUR/MW/h" in refusal(content, market="afrr", negative_unit="EUR/MW").problem


def hour_grid(headings, cells):
    return text([[*headings, *(f"Hour {hour}" for hour in range(1, 25))], [*cells, *range(11, 35)]])


def test_a_grid_of_hours_is_checked_for_its_unit_currency_and_zone(read, refusal):
    assert read(hour_grid(["Date (ct/kWh)"], ["2025-01-15"])).values[0, 0] == approx(110)
    assert "GBP" in refusal(hour_grid(["Date (GBP/MWh)"], ["2025-01-15"])).problem
    assert "FR" in refusal(hour_grid(["Date", "Area"], ["2025-01-15", "FR"])).problem


def test_a_grid_of_hours_takes_its_days_from_the_stated_column(read):
    rows = read(hour_grid(["Traded", "Delivery"], ["2025-01-14", "2025-01-15"]), time_column="Delivery")
    assert rows.start_s[0] == pd.Timestamp("2025-01-15T00:00+01:00").timestamp()


def test_a_clock_in_the_first_column_takes_the_time_zone_beside_it(read):
    rows = [[f"{hour:02}:00", "UTC", "15.01.2025", f"{hour:02}:00", "CET", 50 + hour] for hour in range(24)]
    content = text([["von", "Zeitzone A", "Datum", "bis", "Zeitzone B", "Preis EUR/MWh"], *rows])
    assert read(content).start_s[0] == pd.Timestamp("2025-01-15T00:00Z").timestamp()

"""Made-up prices in the forms of publishers and of users."""

import bz2
import gzip
import json
import lzma
import tomllib

import pandas as pd
import pytest

import revenue_index as ri
from revenue_index.prices.assemble import assemble
from revenue_index.zones import ZONES
from tests.helpers import noise, plain_text, read_back, starts, write
from tests.stand_in import a44, a44_series, workbook

HOUR = pd.Timedelta(hours=1)


def german(price):
    return f"{price:,.2f}".translate(str.maketrans(",.", ".,"))


def rows(series, form):
    return "".join(form(at, price) + "\n" for at, price in series.items())


def utc(at):
    return at.tz_convert("UTC")


def epex_table(series, title):
    hours = ["1", "2", "3A", "3B", *map(str, range(4, 25))]
    lines = []
    for day, prices in series.groupby(series.index.date):
        cells = list(map(str, prices))
        cells[{23: 2, 24: 3, 25: 0}[len(cells)] : 0] = [""] * (25 - len(cells))
        lines.insert(0, f"{day:%d/%m/%Y},{','.join(cells)},1,2\n")
    return f"{title}Delivery day,{','.join(f'Hour {hour}' for hour in hours)},Minimum,Baseload\n" + "".join(lines)


LAYOUTS = {
    "smard": lambda s: (
        "Datum von;Datum bis;Deutschland/Luxemburg [€/MWh] Originalauflösungen;Belgien [€/MWh]\n"
        + rows(s, lambda at, p: f"{at:%d.%m.%Y %H:%M};30.03.2024 02:00;{german(p)};-")
    ),
    "smard old": lambda s: (
        "Datum;Anfang;Ende;Deutschland/Luxemburg[€/MWh];Deutschland/Österreich/Luxemburg[€/MWh]\n"
        + rows(s, lambda at, p: f"{at:%d.%m.%Y;%H:%M};{at + HOUR:%H:%M};{german(p)};-")
    ),
    "smard english": lambda s: (
        "Start date;End date;Belgium [€/MWh];Germany/Luxembourg [€/MWh] Original resolutions\n"
        + rows(s, lambda at, p: f"{at:%b %d, %Y %I:%M %p};{at + HOUR:%b %d, %Y %I:%M %p};1;{p:,.2f}")
    ),
    "smard english old": lambda s: (
        "Date;Time of day;Germany/Luxembourg[€/MWh]\n" + rows(s, lambda at, p: f"{at:%b %d, %Y;%I:%M %p};{p:,.2f}")
    ),
    "smard json": lambda s: json.dumps(
        {"meta_data": {}, "series": [[int(at.timestamp()) * 1000, p] for at, p in s.items()]}
    ),
    "entsoe old": lambda s: (
        '"MTU (UTC)","Day-ahead Price [EUR/MWh]","Currency","BZN|DE-LU"\n'
        + rows(s, lambda at, p: f'"{utc(at):%d.%m.%Y %H:%M} - {utc(at + HOUR):%d.%m.%Y %H:%M}","{p}","EUR"')
    ),
    "entsoe new": lambda s: (
        "MTU (CET/CEST),Area,Sequence,Day-ahead Price (EUR/MWh),Intraday Period (CET/CEST),Intraday Price (EUR/MWh)\n"
        + rows(
            s,
            lambda at, p: "\n".join(
                f"{at:%d/%m/%Y %H:%M:%S}{f' ({at:%Z})' * (at.hour == 2)} - {at + HOUR:%d/%m/%Y %H:%M:%S}"
                f",BZN|DE-LU,Sequence {n},{price},,"
                for n, price in ((2, 999), (1, p))
            ),
        )
    ),
    "entsoe xml": lambda s: a44(
        *(a44_series(day, list(p), None, resolution="PT60M") for day, p in s.groupby(s.index.date))
    ),
    "energy-charts": lambda s: (
        'Title\nDatum (MEZ),Last,Day Ahead Auktion (DE-LU)\n,Leistung (MW),"Preis (EUR/MWh, EUR/tCO2)"\n'
        + rows(s, lambda at, p: f"{at.isoformat(timespec='minutes')},45000.5,{p}")
    ),
    "energy-charts from excel": lambda s: (
        "Date (GMT+1);Day Ahead Auction (DE-LU)\n;Price (EUR/MWh, EUR/tCO2)\n"
        + rows(s, lambda at, p: f"{at:%d.%m.%Y %H:%M};{german(p)}")
    ),
    "energy-charts v2": lambda s: json.dumps(
        {
            "bidding_zone": "DE-LU",
            "data": [{"timestamp": at.isoformat(), "values": {"day_ahead_price": p}} for at, p in s.items()],
        }
    ),
    "epex": lambda s: epex_table(s, "# 01/02/2024 : Prices - EPEX Spot market auction - Germany/Luxembourg\n"),
    "epex without its comment": lambda s: epex_table(s, ""),
    "netztransparenz": lambda s: (
        "Datum;von;Zeitzone von;bis;Zeitzone bis;Spotmarktpreis in ct/kWh\n"
        + rows(s, lambda at, p: f"{at:%d.%m.%Y;%H:%M;%Z};{at + HOUR:%H:%M;%Z};" + f"{p / 10:.3f}".replace(".", ","))
    ),
    "netztransparenz api": lambda s: (
        "Datum;von;Zeitzone von;bis;Zeitzone bis;Spotmarktpreis in ct/kWh\n"
        + rows(
            s,
            lambda at, p: (
                f"{utc(at):%d.%m.%Y;%H:%M};UTC;{utc(at + HOUR):%H:%M};UTC;" + f"{p / 10:.3f}".replace(".", ",")
            ),
        )
    ),
    "ember": lambda s: (
        "Country,ISO3 Code,Datetime (UTC),Datetime (Local),Price (EUR/MWhe)\n"
        + rows(
            s,
            lambda at, p: "\n".join(
                f"{land},{utc(at):%Y-%m-%d %H:%M:%S},{at:%Y-%m-%d %H:%M:%S},{price}"
                for land, price in (("France,FRA", 1), ("Germany,DEU", p))
            ),
        )
    ),
}

SPANS = [("2025-03-29", "2025-03-30"), ("2025-10-25", "2025-10-26"), ("2025-07-14", "2025-07-14")]


def local(series, form="%Y-%m-%d %H:%M", head="time,price_eur_per_mwh", number=str):
    separator = ";" if ";" in head else ","
    return head + "\n" + "".join(f"{at.strftime(form)}{separator}{number(price)}\n" for at, price in series.items())


HOURS = noise("2025-02-13", "2025-02-14", "h")

QUARTERS = noise("2025-02-13")

POS, NEG = (noise("2025-03-29", "2025-03-30", "4h", seed).abs() for seed in (1, 2))


def text(table, separator=","):
    return "".join(separator.join(map(str, row)) + "\n" for row in table)


def columns(head, cells, series=HOURS):
    return text([["start", *head], *([at.isoformat(), *cells(price)] for at, price in series.items())])


def ms(at):
    return int(at.timestamp()) * 1000


def grid(series, labels):
    days = series.groupby(series.index.date)
    return [["", *labels], *([day, *prices, *[""] * (len(labels) - len(prices))] for day, prices in days)]


def records(form):
    return [form(at, price) for at, price in HOURS.items()]


FRAME = HOURS.to_frame("price")

SHAPES = {
    "hours from 0": text(grid(HOURS, range(24))),
    "hours from 1 in a workbook": workbook(grid(HOURS, range(1, 25))),
    "H1 to H24": text(grid(HOURS, [f"H{hour}" for hour in range(1, 25)])),
    "clock times": text(grid(HOURS, [f"{hour}:00" for hour in range(24)])),
    "days in columns": text(zip(*grid(HOURS, [f"{h:02}:00 - {h + 1:02}:00" for h in range(24)]), strict=True)),
    "days in columns, numbered hours": workbook(list(zip(*grid(HOURS, range(1, 25)), strict=True))),
    "zones above": workbook(
        [["From", "FR", "DE-LU"], [None, "Price (EUR)", "Price (EUR)"], *records(lambda at, p: [str(at), 1, p])]
    ),
    "merged zones above": ",NL,,GER,\n" + columns(["Volume", "Price"] * 2, lambda p: [9, 1, 9, p]),
    "sequences": columns(["Sequence 2", "Sequence 1"], lambda p: [1, p]),
    "beside reserves": columns(["aFRR pos price", "aFRR neg price", "DayAheadPrice"], lambda p: [1, 2, p]),
    "beside ID-AEP": columns(["ID-AEP", "Day-ahead"], lambda p: [1, p]),
    "beside kroner": columns(["PriceArea", "SpotPriceDKK", "SpotPriceEUR"], lambda p: ["DE", 7, p]),
    "euro in words": columns(["Euro per Mwh"], lambda p: [p]),
    "zones in rows": columns(["where", "price"], lambda p: ["DK1", 1])
    + columns(["where", "price"], lambda p: ["DE", p]),
    "a remark": columns(["price", "note"], lambda p: [p, "holiday in DE" if p == HOURS.iloc[3] else ""]),
    "no headings": text(records(lambda at, p: [ms(at), ms(at) + 3_600_000, p / 10, "ct/kWh"]), ";"),
    "own product column": text(
        [["Delivery date", "Product", "Price"], *records(lambda at, p: [at.date(), f"{at.hour}-{at.hour + 1}", p])]
    ),
    "json records": json.dumps({"data": records(lambda at, p: {"from": ms(at), "to": ms(at) + 3_600_000, "price": p})}),
    "json nested": json.dumps(
        {"version": 2, "entries": records(lambda at, p: {"start": at.isoformat(), "areas": {"AT": 1, "GER": p}})}
    ),
    "json by zone": json.dumps({"FR": records(lambda at, _: [ms(at), 1]), "DE": records(lambda at, p: [ms(at), p])}),
    "json lists": json.dumps({"time": [at.isoformat() for at in HOURS.index], "price": list(HOURS)}),
    "json lines": "\n".join(map(json.dumps, records(lambda at, p: {"time": at.isoformat(), "price": p}))),
    **{f"pandas {form}": FRAME.to_json(orient=form, date_format="iso") for form in ("columns", "split", "index")},
    **{packer.__name__: packer.compress(plain_text(HOURS).encode()) for packer in (gzip, bz2, lzma)},
}


def blocks(form):
    return [row for at, pos in POS.items() for row in form(at, pos, NEG[at])]


RESERVES = {
    "direction in rows": (
        [["start", "side", "price"], *blocks(lambda at, pos, neg: [[at, "down", neg], [at, "up", pos]])],
        {},
    ),
    "direction in the product": (
        [
            ["day", "product", "price"],
            *blocks(
                lambda at, *prices: [
                    [at.date(), f"{side}_{at.hour:02}_{at.hour + 4:02}", price]
                    for side, price in zip(("POS", "NEG"), prices, strict=True)
                ]
            ),
        ],
        {},
    ),
    "zones above": (
        [["", "AT", "", "DE", ""], ["start", *["Neg", "Pos"] * 2], *blocks(lambda at, p, n: [[at, 1, 2, n, p]])],
        {},
    ),
    "a stated column brings its counterpart": (
        [["start", "pos a", "pos b", "neg a", "neg b"], *blocks(lambda at, p, n: [[at, 1, p, 2, n]])],
        {"column": "pos b"},
    ),
    "repeated on quarters": (
        [["start", "pos", "neg"], *([at, POS.asof(at), NEG.asof(at)] for at in starts("2025-03-29", "2025-03-30"))],
        {},
    ),
}


def refusal(tmp_path, content, **stated):
    with pytest.raises(ri.InputError) as error:
        read_back(write(tmp_path / "x", content), **stated)
    return str(error.value)


def assert_prices(rows, expected):
    assert rows.start_s.tolist() == [at.timestamp() for at in expected.index]
    assert rows.values[:, 0] == pytest.approx(expected.to_numpy())


def first_advice(notice):
    """Return the setting that a notice advises first, as its text would be read from a settings file."""
    return tomllib.loads(f"{notice.advice.key} = {json.dumps(notice.advice.choices[0][0])}")


def codes(rows):
    return [notice.code for notice in rows.notices]


def complete_days(rows, market="da", zone="DE-LU"):
    """Count the products of each day that has all of them."""
    prices, _ = assemble(market, {"x": rows}, ZONES[zone])
    return dict(zip(map(str, prices.days), prices.counts.tolist(), strict=True))

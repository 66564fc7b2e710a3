"""Made-up reports, and LibreOffice to recalculate their workbooks."""

import io
import shutil
import subprocess

import openpyxl
import pandas as pd
import pytest
from pytest import approx

import revenue_index as ri
from revenue_index.results.summary import ZoneSummary

ODD = {"energy_mwh": 3.9, "power_mw": 1.3, "efficiency": 0.91, "soc_start": 0.45, "cycles_per_day": 1.5}


def opened(content, **options):
    return openpyxl.load_workbook(io.BytesIO(content), **options)


def table_of(content, sheet):
    return pd.read_excel(io.BytesIO(content), sheet_name=sheet, engine="openpyxl")


def text_of(sheet):
    return "\n".join(cell for row in sheet.values for cell in row if isinstance(cell, str))


def made_up(first, last, values, zone="DE-LU", **more):
    """`values` maps batteries to series, and those to EUR/MW: one figure, or one for each day."""
    days = pd.date_range(first, last)
    tables = [
        pd.DataFrame({"day": days, "battery": name, **{f"{key}_eur_per_mw": eur for key, eur in own.items()}})
        for name, own in values.items()
    ]
    daily = pd.concat(tables).sort_values("day", kind="stable", ignore_index=True)
    settings = ri.Settings(batteries=dict.fromkeys(values, ODD)).model_dump(mode="json", include={"batteries"})
    gaps = pd.DataFrame({"day": pd.to_datetime([]), "market": [], "reason": []})
    return ZoneSummary(daily, gaps, more.pop("settings", settings), zone, **more)


def recalculated(content, sheet, changes, folder):
    """By name of each set of changes to the sheet's cells, the workbook as LibreOffice works it out."""
    program = shutil.which("soffice") or shutil.which("libreoffice")
    if not program:
        pytest.skip("needs soffice")
    files = [folder / f"{number}.xlsx" for number in range(len(changes))]
    for file, cells in zip(files, changes.values(), strict=True):
        book = opened(content)  # saving it again drops the stored values, so all must be calculated
        unused = {"Summary", "Monthly", "Yearly", "Settings"} - {sheet}  # no formula reads them, and they cost time
        for name in unused.intersection(book.sheetnames):
            del book[name]
        for place, value in cells.items():
            book[sheet][place] = value
            if isinstance(value, str):
                book[sheet][place].data_type = "s"
        book.save(file)
    command = [program, f"-env:UserInstallation={(folder / 'profile').as_uri()}", "--headless", "--convert-to", "xlsx"]
    subprocess.run([*command, "--outdir", folder / "out", *files], check=True, timeout=280, capture_output=True)
    books = [openpyxl.load_workbook(folder / "out" / file.name, data_only=True) for file in files]
    assert not [cell for book in books for row in book[sheet] for cell in row if cell.data_type == "e"]
    return {name: book[sheet] for name, book in zip(changes, books, strict=True)}


def assert_stored_values(content, worked_out):
    """Returns how many formulas the sheet has."""
    formulas, stored = (opened(content, data_only=only)[worked_out.title] for only in (False, True))
    places = [cell.coordinate for row in formulas for cell in row if cell.data_type == "f"]
    for place in places:
        value, expected = stored[place].value, worked_out[place].value
        assert value == (approx(expected, abs=1e-7) if isinstance(expected, int | float) else expected), place
    return len(places)

"""A notice keeps its parts apart until it is printed."""

import json

from revenue_index.errors import InputError
from revenue_index.notices import Advice, Notice, describe_days

GAP = Notice("gap", "a price is missing.", "Add it.", market="da", days=("2025-01-31", "2025-02-01"))


def test_places_and_postscripts_leave_the_problem_alone():
    notice = (
        GAP.within("row 3").in_file("inner.csv", "inner.csv").in_file("/data/a.zip", "a.zip").followed_by("Skipped.")
    )
    assert notice.problem == GAP.problem
    assert notice.places == ("inner.csv", "row 3")
    assert str(notice) == "/data/a.zip: inner.csv: row 3: a price is missing. Add it. Skipped."


def test_causes_and_batteries_follow_the_problem():
    notice = Notice("left_out", "the mix is left out:", causes=(GAP,), batteries=("a", "b", "c"))
    assert str(notice) == (
        "the mix is left out: da, 2025-01-31 to 2025-02-01: a price is missing. Add it. This holds for a, b and c."
    )


def test_a_public_notice_has_no_path_or_remedy_even_in_its_causes():
    notice = Notice("left_out", "it is left out:", "Look.", causes=(GAP.in_file("/home/me/a.csv", "a.csv"),))
    assert str(notice.followed_by("Later.").public()) == "it is left out: a.csv: a price is missing."


def test_every_field_survives_json():
    advice = Advice("To say which", "day_first", ((False, "2 January"),))
    notice = Notice("x", "", advice=advice, batteries=("a",), causes=(GAP.within("row 3"),)).followed_by("Later.")
    assert Notice.from_json(json.loads(json.dumps(notice.to_json()))) == notice


def test_a_notice_of_format_3_keeps_its_postscript():
    assert Notice.from_json({"code": "x", "problem": "bad.", "postscript": "Withheld."}).postscripts == ("Withheld.",)


def test_an_error_has_the_code_of_its_class_unless_it_is_given_one():
    assert InputError("bad.").notice.code == "bad_input"
    assert InputError("bad.", code="unknown_zone").notice.code == "unknown_zone"


def test_days_beyond_the_last_named_span_are_counted():
    days = ["2024-12-31", "2025-01-01", "2025-01-03", "2025-01-05", "2025-01-06"]
    assert describe_days(days, most=2) == "2024-12-31 to 2025-01-01, 2025-01-03 and 2 more"

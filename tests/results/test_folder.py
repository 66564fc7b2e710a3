"""A result folder keeps its notices as data, and says with a code what is damaged."""

import json

import pytest

import revenue_index as ri
from revenue_index.notices import Notice
from revenue_index.results.folder import ResultFolder


@pytest.fixture
def folder(tmp_path, generated):
    ri.write_result(ri.compute(generated, "2h1c", "fcr", first_day="2025-03-01", last_day="2025-03-03"), tmp_path)
    return tmp_path


def change_manifest(folder, **fields):
    path = folder / "manifest.json"
    path.write_text(json.dumps(json.loads(path.read_text()) | fields))


def refusal(folder):
    with pytest.raises(ri.InputError) as error:
        ResultFolder(folder).summary()
    return error.value.notice


def test_a_notice_comes_back_with_all_its_fields(folder):
    cause = Notice("cause", "it is odd.", market="fcr", days=("2025-03-01",))
    notice = Notice("outer", "", places=("battery 'b'",), batteries=("b",), causes=(cause,))
    change_manifest(folder, notices=[notice.to_json()])
    assert ResultFolder(folder).summary().notices == [notice]


@pytest.mark.parametrize("content", [b"", b"[]", b"{", b'{"format_version": 3}', b"\x00\x01\x02\x00\x00\x00\x07"])
def test_a_damaged_manifest_is_named(folder, content):
    (folder / "manifest.json").write_bytes(content)
    notice = refusal(folder)
    assert (notice.code, notice.file) == ("damaged_manifest", str(folder / "manifest.json"))


def test_a_folder_without_a_manifest_is_no_result(tmp_path):
    assert refusal(tmp_path).code == "no_result_folder"


def test_a_lost_row_and_a_repeated_row_are_told_apart(folder):
    path = folder / "daily.csv"
    *others, last = path.read_text().splitlines(keepends=True)
    path.write_text("".join(others))
    assert refusal(folder).code == "changed_values"
    path.write_text("".join([*others, last, last]))
    assert refusal(folder).code == "repeated_row"

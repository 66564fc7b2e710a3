"""Fixtures that read a made-up file."""

import pytest

import revenue_index as ri
from revenue_index.config import FileSettings
from revenue_index.prices.read.file import read_file
from revenue_index.zones import ZONES
from tests.helpers import write


@pytest.fixture
def read(tmp_path):
    def run(content, zone="DE-LU", market="da", **settings):
        return read_file(write(tmp_path / "x.csv", content), market, FileSettings(**settings), ZONES[zone])

    return run


@pytest.fixture
def refusal(read):
    def run(*arguments, **settings):
        with pytest.raises(ri.InputError) as error:
            read(*arguments, **settings)
        return error.value.notice

    return run

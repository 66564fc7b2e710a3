"""A changed byte in a store changes nothing, or is refused as damage. It never gives another number or a traceback."""

import os
import random
import sqlite3
from contextlib import closing

import pytest

import revenue_index as ri
from revenue_index.results.stored import open_results
from tests.publishing.helpers import DAYS, format_of, history, to_format_1, write_days

FLIPS = int(os.environ.get("REVENUE_INDEX_TEST_FLIPS", "150"))
HEADER_BYTES = 100
RESTORE = "restore it from a backup"


@pytest.fixture
def store(plain_night, real_optimum, no_site, tmp_path):
    """Return the path of a store that has rows in every table."""
    write_days(tmp_path / "data", ["afrr_marginal"])
    plain_night(last_day="2025-10-25")
    plain_night(withdraw=DAYS[2], reason="wrong", markets="fcr")
    return tmp_path / "out/index.sqlite"


def all_that_is_read(out):
    zone = open_results(out).zones["DE-LU"]
    summary = zone.summary()
    tables = [summary.daily, summary.gaps, summary.bids, summary.restatements, summary.verification]
    with zone.open() as opened:
        return [table.to_csv() for table in tables], summary.settings, summary.notes, summary.late, opened.marks()


def edit(store, statement):
    with closing(sqlite3.connect(store)) as database:
        for (trigger,) in database.execute("SELECT name FROM sqlite_master WHERE type = 'trigger'").fetchall():
            database.execute(f"DROP TRIGGER {trigger}")
        assert database.execute(statement).rowcount
        database.commit()


def assert_is_refused_as_damaged(plain_night, store):
    before = store.read_bytes()
    for use in (plain_night, lambda: ri.read_published(store.parent), lambda: ri.rerun(store.parent)):
        with pytest.raises(ri.InputError) as error:
            use()
        assert (error.value.notice.code, error.value.notice.file) == ("store_damaged", str(store))
    assert store.read_bytes() == before


def test_any_changed_byte_is_harmless_or_refused(store):
    whole, expected, chance = store.read_bytes(), all_that_is_read(store.parent), random.Random(32)
    in_use = [place for place, byte in enumerate(whole) if byte]
    in_header = [place for place in in_use if place < HEADER_BYTES]

    refusals = []
    for place in [*in_header, *chance.choices(in_use, k=FLIPS)]:
        damaged = bytearray(whole)
        damaged[place] ^= chance.choice([1 << chance.randrange(8), chance.randrange(1, 256)])
        store.write_bytes(damaged)
        try:
            assert all_that_is_read(store.parent) == expected, place
        except ri.RevenueIndexError as error:
            refusals.append(str(error).lower())
    assert len(refusals) > FLIPS / 2
    assert [refusal for refusal in refusals if RESTORE not in refusal] == []


def test_damage_is_not_sealed_by_a_run_that_is_under_way(plain_night, store):
    def damage_after_the_check(line):
        if line.startswith("read:"):
            edit(store, "UPDATE entries SET eur_per_mw = 16 * eur_per_mw WHERE id = 1")

    plain_night(markets="tb", log=damage_after_the_check)
    assert_is_refused_as_damaged(plain_night, store)


def test_a_backup_with_the_operators_own_additions_is_whole(plain_night, store, tmp_path):
    with closing(sqlite3.connect(store)) as database:
        database.executescript("CREATE INDEX mine ON entries (day); CREATE TABLE remarks (text); ANALYZE")
        database.execute("VACUUM INTO ?", [str(tmp_path / "backup.sqlite")])
    before = history(store.parent)
    (tmp_path / "backup.sqlite").replace(store)
    assert plain_night().errors == []
    assert history(store.parent) == before


@pytest.mark.parametrize(
    "statement",
    [
        "UPDATE entries SET eur_per_mw = 16 * eur_per_mw WHERE series = 'mix'",
        "UPDATE entries SET series = 'mix_fbr' WHERE series = 'mix_fcr'",
        "UPDATE entries SET day = '2025-10-71' WHERE id = 1",
        "UPDATE entries SET day = '2025-10-21' WHERE id = 1",
        "UPDATE entries SET input_hash = 'da:9f:00' WHERE id = 1",
        "UPDATE entries SET reason = CAST(x'ff' AS TEXT) WHERE id = 1",
        "UPDATE entries SET definition_id = 99 WHERE id = 1",
        "UPDATE definitions SET battery = '2h2b' WHERE id = 1",
        "UPDATE definitions SET settings = replace(settings, 'ageing', 'agejng') WHERE id = 1",
        "UPDATE runs SET details = replace(details, 'publishers', 'publishert')",
        "UPDATE runs SET recorded_at = 'x' || recorded_at",
    ],
)
def test_damage_in_an_earlier_format_is_found_before_it_is_migrated(plain_night, no_site, tmp_path, statement):
    plain_night(markets=["da", "mix"])
    to_format_1(tmp_path / "out")
    edit(tmp_path / "out/index.sqlite", statement)
    assert_is_refused_as_damaged(plain_night, tmp_path / "out/index.sqlite")
    assert format_of(tmp_path / "out") == 1

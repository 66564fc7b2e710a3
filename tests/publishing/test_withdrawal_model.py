"""Seeded runs of corrections, withdrawals, reinstatements and added markets, against a model of the rule."""

import os
import random

import pytest

import revenue_index as ri
from tests.publishing.helpers import DAYS, write_day, write_days

# What each market rests on: an input, and how many days before the value's own.
INPUTS = {"da": [("da", 0)], "fcr": [("fcr", 0)], "afrr": [("afrr", 0)], "tb": [("da", 0)]}
INPUTS["mix"] = [("da", 0), ("fcr", 0), ("afrr", 0)]
INPUTS["backtest"] = [*INPUTS["mix"], ("afrr_marginal", 0), ("da", 1), ("fcr", 1), ("afrr", 1)]
PRICED = sorted({name for inputs in INPUTS.values() for name, _ in inputs})
DAY_COUNT = 4  # the first is never withdrawn, so that something is always left


class Model:
    """Prices are triples of an input, a day's number and a version."""

    def __init__(self):
        self.version = {(name, day): 0 for name in PRICED for day in range(DAY_COUNT)}
        self.marked, self.published = set(), {}
        self.ever_used = set()  # the inputs and days on which a value has rested

    def night(self, markets, withdraw=None, reinstate=None, named=PRICED, is_whole_day=False):
        """Apply the rule, and return the markets and days that get a value from the present prices."""
        present = {(name, day, version) for (name, day), version in self.version.items()}
        self.marked |= {p for used in self.published.values() for p in used if p[1] == withdraw and p[0] in named}
        self.marked |= {p for p in present if p[1] == withdraw and is_whole_day and p[:2] not in self.ever_used}
        self.marked -= {p for p in present if p[1] == reinstate and p[0] in named}
        self.published = {key: used for key, used in self.published.items() if not used & self.marked}
        for market in markets:
            for day in range(DAY_COUNT):
                used = {p for p in present if (p[0], day - p[1]) in INPUTS[market]}
                if len(used) == len(INPUTS[market]) and not used & self.marked:
                    self.published[market, day] = used
                    self.ever_used |= {p[:2] for p in used}
                    yield market, day


def values_in(daily):
    table = daily.set_index("day").reindex(DAYS[:DAY_COUNT]).reset_index()
    columns = {market: table[name].dropna() for market in INPUTS if (name := f"{market}_eur_per_mw") in table}
    return {(market, day): value for market, column in columns.items() for day, value in column.items()}


@pytest.mark.usefixtures("no_charts", "no_site")
@pytest.mark.parametrize("seed", range(int(os.environ.get("REVENUE_INDEX_TEST_SEEDS", "2"))))
def test_the_store_follows_the_model(tmp_path, seed):
    def night(markets, **request):
        return ri.publish(data, out, "2h2c", markets, last_day=DAYS[DAY_COUNT - 1], fetch=False, **request)

    chance, model, data, out = random.Random(seed), Model(), tmp_path / "data", tmp_path / "out"
    write_days(data, PRICED, DAYS[:DAY_COUNT])
    markets, later, expected = ["mix"], chance.sample(sorted(INPUTS.keys() - {"mix"}), len(INPUTS) - 1), {}
    for step in range(16):
        for _ in range(chance.randrange(4)):  # corrections, which may go back to earlier prices
            name, day, version = chance.choice(PRICED), chance.randrange(1, DAY_COUNT), chance.randrange(3)
            model.version[name, day] = version
            write_day(data, name, DAYS[day], [0, 0.01, 40][version])
        if step and later and chance.random() < 0.35:
            markets.append(later.pop())
        kind = chance.choice([None, "withdraw", "withdraw", "reinstate"]) if step else None
        day, named = chance.randrange(1, DAY_COUNT), chance.choice([None, "da", "fcr", "afrr"])
        request = {kind: DAYS[day], "reason": "wrong" if kind == "withdraw" else None} if kind else {}
        is_whole_day = bool(kind) and named is None and chance.random() < 0.5
        if is_whole_day or (kind and named):  # the named market need not be published
            night(named, **request)
            status = night(markets)
        else:
            status, named = night(markets, **request), None
        rested_on = [named] if named else [name for market in markets for name, _ in INPUTS[market]]
        covered = PRICED if is_whole_day else rested_on
        updated = list(model.night(markets, **({kind: day} if kind else {}), named=covered, is_whole_day=is_whole_day))
        fresh = values_in(ri.compute(ri.load_prices(data), "2h2c", markets).daily)
        expected = {key: fresh[key] if key in updated else expected[key] for key in model.published}
        assert values_in(ri.read_published(out)) == expected, step
        assert status.state == "ok", step
        waits = {(name, day, version) for (name, day), version in model.version.items()} & model.marked
        needed = {name for market in markets for name, _ in INPUTS[market]}
        assert all(f"--reinstate {DAYS[day]}" in str(status.warnings) for name, day, _ in waits if name in needed), step

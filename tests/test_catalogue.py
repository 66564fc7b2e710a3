"""The architecture page's recipes are true, and no kind of market is taken for another."""

import os
import re
import shutil
import subprocess
from dataclasses import replace

import pandas as pd
import pytest

import revenue_index as ri
from revenue_index.catalogue import MARKETS
from revenue_index.verification.audit import audit
from tests.helpers import COMMAND, ROOT, plain_text, write, write_market_data


def test_the_recipe_adds_a_market_and_a_stack_with_their_entries_alone(generated, tmp_path):
    entries = re.search(r"```py\n(.*?)```", (ROOT / "docs/architecture.md").read_text("utf-8"), re.DOTALL)[1]
    catalogue = shutil.copytree(ROOT / "revenue_index", tmp_path / "revenue_index") / "catalogue.py"
    write(catalogue, catalogue.read_text("utf-8").replace("\n)\n\nMARKETS =", f"\n{entries})\n\nMARKETS ="))
    data = write_market_data(tmp_path / "market_data", generated, "2025-06-01", "2025-06-02", ["da", "id1", "afrr"])
    # On the same prices, the new entries must give the values of ID1 and of the first stack.
    id1 = generated.table("id1").set_index("start").iloc[:, 0].loc["2025-06-01":"2025-06-02"]
    write(data / "idfull/a.csv", plain_text(id1, "IDFull (EUR/MWh)"))
    write(tmp_path / "s.toml", "[batteries.b]\n[full.idfull]\ncapture_rate = 0.5\n")
    markets = [word for name in ("id1", "cross", "idfull", "full") for word in ("--market", name)]
    environment = {name: value for name, value in os.environ.items() if name != "PYTHONPATH"}
    for arguments in (["verify", *markets, "--config", "s.toml"], ["report", "results/index", "--day", "2025-06-01"]):
        subprocess.run([*COMMAND, *arguments], cwd=tmp_path, env=environment, check=True, timeout=300)
    daily = pd.read_csv(tmp_path / "results/index/daily.csv")
    assert list(daily["idfull_eur_per_mw"]) == list(daily["id1_eur_per_mw"])
    assert list(daily["full_financial_eur_per_mw"]) == list(daily["cross_financial_eur_per_mw"])
    assert list(daily["full_idfull_eur_per_mw"]) == pytest.approx(list(daily["cross_id1_eur_per_mw"] / 2), abs=1e-6)
    assert (tmp_path / "results/index/charts/full-b.png").exists()


def test_an_unknown_kind_is_an_error(generated, monkeypatch):
    result = ri.compute(generated, "2h2c", "da")
    monkeypatch.setitem(MARKETS, "da", replace(MARKETS["da"], kind="futures"))
    with pytest.raises(ri.RevenueIndexError, match="'futures' has no valuation"):
        ri.compute(generated, "2h2c", "da")
    with pytest.raises(ri.RevenueIndexError, match="'futures' has no audit"):
        audit(result)

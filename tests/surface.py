"""What a program can see of the product: names, signatures, options, settings and columns.

`python -m tests.surface` prints it. `tests/released/` holds what each release printed.
"""

import inspect
import json
import tempfile
from pathlib import Path

import pandas as pd
import typer
from pydantic import BaseModel

import revenue_index as ri
from revenue_index.cli import app

# The attributes that the manual lists for what the functions return.
ATTRIBUTES = {
    "Prices": ["table", "warnings", "generated", "zone", "plot"],
    "Result": [
        *("daily", "monthly", "yearly", "summary", "gaps", "warnings", "settings", "prices"),
        *("schedule", "trades", "uses", "bids", "exact", "plot"),
    ],
    "verify": ["daily", "summary", "failures", "passed", "worst_days"],
    "explain": ["totals", "trades", "blocked", "reserves", "financial", "result", "uses", "calls", "bids", "plot"],
    "rerun": ["identical", "moved", "differences"],
    "benchmark": ["monthly", "gaps", "total", "warnings", "against_backtest", "plot"],
    "reading_plan": ["decisions", "unused_columns", "first_rows", "settings", "warnings"],
    "run": ["table"],
}
MARKETS = ["da", "ida1", "id1", "fcr", "afrr", "cross", "mix", "tb", "afrr_energy", "backtest"]
PRICED = ["da", "ida1", "id1", "fcr", "afrr", "afrr_energy"]


def parameters(function):
    """Each as [name, kind, default]. A default that is no plain value only counts as being there."""

    def default(each):
        if each.kind is each.VAR_KEYWORD:
            return "(optional)"
        if (value := each.default) is inspect.Parameter.empty:
            return "(needed)"
        return value if isinstance(value, bool | int | float | str | None) else "(optional)"

    found = inspect.signature(function).parameters.values()
    return [[each.name, each.kind.name, default(each)] for each in found]


def signatures():
    found = {}
    for module in (ri, ri.models, ri.portfolio):
        for name in module.__all__:
            thing, key = getattr(module, name), f"{module.__name__}.{name}"
            if inspect.isclass(thing) and issubclass(thing, BaseModel):
                fields = thing.model_fields.items()
                found[key] = [
                    [f.alias or n, "KEYWORD_ONLY", "(needed)" if f.is_required() else "(optional)"] for n, f in fields
                ]
            else:
                found[key] = parameters(thing) if inspect.isfunction(thing) else []
    methods = (ri.Result.schedule, ri.Result.trades, ri.Result.uses, ri.Prices.table, ri.Result.plot, ri.Prices.plot)
    return found | {method.__qualname__: parameters(method) for method in methods}


def options():
    """By command, each flag or argument with its default."""
    return {
        name: {
            flag: "(needed)" if option.required else None if option.default is None else str(option.default)
            for option in command.params
            for flag in (*option.opts, *option.secondary_opts)
        }
        for name, command in typer.main.get_command(app).commands.items()
    }


def keys(tree, prefix=""):
    nested = (
        keys(value, f"{prefix}{key}.") if isinstance(value, dict) else [prefix + key] for key, value in tree.items()
    )
    return [key for group in nested for key in group]


def default_columns():
    """Return the columns of the tables and sheets that a run without named markets gives."""
    result = ri.compute(ri.generate_prices(), "2h2c", first_day="2025-06-10", last_day="2025-06-11")
    with tempfile.TemporaryDirectory() as scratch:
        ri.write_report(result, scratch)
        sheets = pd.read_excel(Path(scratch) / "revenue-index.xlsx", ["Daily", "Monthly", "Yearly"], engine="openpyxl")
    return {name: list(table.columns) for name, table in {"Result.daily": result.daily, **sheets}.items()}


def outputs(markets):
    """Return the columns or keys of each table and file, for the markets that a release pinned."""
    prices, span = ri.generate_prices(), {"first_day": "2025-06-10", "last_day": "2025-06-11"}
    result = ri.compute(prices, "2h2c", markets, **span)
    with tempfile.TemporaryDirectory() as scratch:
        folder, data, site = (Path(scratch) / name for name in ("result", "data", "publication"))
        ri.write_report(result, folder, day="2025-06-10")
        (data / "fcr").mkdir(parents=True)
        prices.table("fcr")[:12].to_csv(data / "fcr/a.csv", index=False)
        ri.publish(data, site, "2h2c", "fcr", fetch=False, last_day="2025-01-02")
        actual = pd.DataFrame({"day": ["2025-06-10", "2025-06-11"], "revenue_eur": [400.0, 500.0]})
        things = {
            "Prices": prices,
            "Result": result,
            "verify": ri.verify(result),
            "explain": ri.explain(prices, "2025-06-10", "2h2c", markets),
            "rerun": ri.rerun(folder),
            "benchmark": ri.benchmark(prices, actual, "2h2c"),
            "reading_plan": ri.reading_plan(data / "fcr/a.csv", "fcr"),
            "run": ri.run(data, None, "2h2c", "fcr"),
        }
        tables = {f"{name}.{key}": getattr(things[name], key) for name, listed in ATTRIBUTES.items() for key in listed}
        tables |= {f"table({market})": prices.table(market) for market in PRICED}
        tables |= {path.name: pd.read_csv(path) for path in folder.glob("*.csv")}
        sheets = pd.read_excel(folder / "revenue-index.xlsx", None, engine="openpyxl")
        tables |= {f"sheet {name}": sheet for name, sheet in sheets.items() if name not in ("Summary", "Day")}
        tables |= {
            "schedule": result.schedule("2h2c", "da"),
            "trades": result.trades("2h2c", "da"),
            "uses": ri.compute(prices, "2h2c", "mix", **span).uses("2h2c"),
            "coverage": ri.coverage(prices),
            "compare": ri.compare(result),
            "measure_capture": ri.measure_capture(result),
            "sweep": ri.sweep(prices, {"energy_mwh": [1]}, None, "da", **span),
            "read_published": ri.read_published(site),
            "read_restatements": ri.read_restatements(site),
        }
        columns = {name: list(table.columns) for name, table in tables.items() if isinstance(table, pd.DataFrame)}
        names = {
            path.name: keys(json.loads(path.read_text())) for path in (*folder.glob("*.json"), site / "status.json")
        }
        names |= {"sheets": list(sheets), "settings": keys(ri.Settings().model_dump())}
        for name, home in (("result folder", folder), ("site", site / "site")):
            names[name] = sorted(path.relative_to(home).as_posix() for path in home.rglob("*.*"))
    return {"columns": columns, "names": names}


if __name__ == "__main__":
    parts = {"signatures": signatures(), "options": options(), **outputs(MARKETS)}
    parts |= {"default_columns": default_columns(), "chosen": {"markets": MARKETS}}
    lines = {
        part: ",\n".join(f"{json.dumps(k)}: {json.dumps(v)}" for k, v in sorted(each.items()))
        for part, each in parts.items()
    }
    print("{\n" + ",\n".join(f'"{part}": {{\n{text}\n}}' for part, text in lines.items()) + "\n}")

"""A battery within a portfolio. See docs/portfolio.md."""

from revenue_index.optimise.portfolio.assets import (
    Asset,
    Chp,
    Contract,
    Converter,
    GreenSupply,
    Link,
    Portfolio,
    Profile,
    Sizing,
    Storage,
)
from revenue_index.optimise.portfolio.scope import Scope
from revenue_index.optimise.portfolio.solve import solve_portfolio
from revenue_index.optimise.program import Term
from revenue_index.report.portfolio import write_portfolio
from revenue_index.studies.portfolio_file import load_portfolio

__all__ = [
    "Asset",
    "Chp",
    "Contract",
    "Converter",
    "GreenSupply",
    "Link",
    "Portfolio",
    "Profile",
    "Scope",
    "Sizing",
    "Storage",
    "Term",
    "load_portfolio",
    "solve_portfolio",
    "write_portfolio",
]

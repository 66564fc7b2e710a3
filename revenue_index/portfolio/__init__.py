"""A battery within a portfolio. See docs/portfolio.md.

After EAO (Energy Asset Optimization): assets bring their own variables, and meet only at nodes.
"""

from revenue_index.optimise.program import Term
from revenue_index.portfolio.assets import Asset, Contract, Converter, Link, Profile, Sizing, Storage
from revenue_index.portfolio.chp import Chp
from revenue_index.portfolio.file import load_portfolio
from revenue_index.portfolio.green_supply import GreenSupply
from revenue_index.portfolio.nesting import Portfolio
from revenue_index.portfolio.report import write_portfolio
from revenue_index.portfolio.scope import Scope
from revenue_index.portfolio.solve import solve_portfolio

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

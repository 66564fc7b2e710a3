"""The field's other models, for any prices. See docs/models.md."""

from revenue_index.models.common import GridBattery
from revenue_index.models.cooptimised import ReserveRules, solve_cooptimised
from revenue_index.models.rolling import Lifetime, solve_rolling
from revenue_index.models.sequential import solve_sequential

__all__ = ["GridBattery", "Lifetime", "ReserveRules", "solve_cooptimised", "solve_rolling", "solve_sequential"]

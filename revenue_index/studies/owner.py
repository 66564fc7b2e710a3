"""What the studies of an owner's asset share: choosing its battery, and values that have passed the audit."""

from revenue_index.config import Battery, Settings
from revenue_index.config.battery import standard_batteries
from revenue_index.config.settings import Batteries, with_batteries
from revenue_index.errors import RevenueIndexError
from revenue_index.index.result import Result
from revenue_index.notices import Notice
from revenue_index.verification.audit import audit


def choose_own_batteries(settings: Settings | None, wanted: Battery | Batteries) -> tuple[Settings, list[Notice]]:
    """Narrow the settings to the owner's batteries, with a notice if one had to be assumed."""
    batteries = {"asset": wanted} if isinstance(wanted, Battery) else wanted
    settings = with_batteries(settings, batteries)
    if wanted is None and settings.batteries == standard_batteries():
        problem = "no battery is named, so the asset is taken as 2h2c, with 1 MW and 2 MWh."
        notice = Notice("battery_assumed", problem, "Describe yours in the settings.")
        return with_batteries(settings, "2h2c"), [notice]
    return settings, []


def audited(result: Result) -> Result:
    """Pass a result on, or refuse it if any value fails the audit."""
    if not audit(result).empty:
        remedy = "Run `revenue-index verify`, and report the fault."
        raise RevenueIndexError("a value failed the audit.", remedy, code="audit_failed")
    return result

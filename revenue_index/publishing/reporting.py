"""What the log and the status say about each step of a zone's update."""

from dataclasses import dataclass, replace
from datetime import timedelta

import numpy as np

from revenue_index import calendar
from revenue_index.arrays import Days
from revenue_index.calendar import ONE_DAY
from revenue_index.catalogue import SERIES
from revenue_index.errors import counted
from revenue_index.index.compute import left_out_notices
from revenue_index.markets.valuation import absent_marginal_notice
from revenue_index.notices import Notice
from revenue_index.prices.model import NO_DAYS, Prices
from revenue_index.prices.publishers import licence_notices, list_publishers
from revenue_index.prices.quality import doubt_notices
from revenue_index.publishing import advice
from revenue_index.publishing.changes import Changes
from revenue_index.publishing.lateness import MarketProgress
from revenue_index.publishing.log import ZoneLog
from revenue_index.publishing.options import PublishOptions, ZonePlan
from revenue_index.publishing.restored import lost_withdrawal_notices
from revenue_index.publishing.status import FAILED, LATE, OK
from revenue_index.publishing.withdrawals import Withdrawals
from revenue_index.results.store import Store
from revenue_index.results.summary import ZoneSummary

_USUAL_CLOCK_STEP = timedelta(minutes=1)  # a time server may set a good clock back by less


@dataclass(frozen=True)
class UpdateReporter:
    """Reports the steps of one zone's update. It changes nothing but the log and the status."""

    options: PublishOptions
    plan: ZonePlan
    store: Store
    prices: Prices
    log: ZoneLog

    def refused_withdrawal(self) -> None:
        """Report that the withdrawal is not made, since it would leave nothing to publish."""
        problem = "that would withdraw every published value."
        self.log.fault([Notice("nothing_left", problem, "Publish another day first, or take the site down.")])

    def clock(self) -> None:
        """Warn if the clock is before the last run's."""
        if not self._has_clock_gone_back():
            return

        last_run = self.store.run_times()[-1]
        problem = (
            f"the clock says {calendar.now():%Y-%m-%d %H:%M} UTC, but an earlier run was recorded at "
            f"{last_run:%Y-%m-%d %H:%M} UTC, so one of the two is wrong."
        )
        remedy = "Check the clock. The first run with the right time puts the history's times in order."
        self.log.warn([Notice("clock_went_back", problem, remedy)])

    def _has_clock_gone_back(self) -> bool:
        run_times = self.store.run_times()
        return bool(run_times) and calendar.now() < run_times[-1] - _USUAL_CLOCK_STEP

    def computed(self, changes: Changes) -> None:
        """Report the prices' warnings, the values that were computed, and their audit."""
        self.log.warn(self._price_notices())

        on_days = f", on {calendar.describe_days(changes.days)}" if changes.entries else ""
        self.log.step("compute", f"{counted(changes.checked, 'value')} new or changed{on_days}")
        self.log.warn([*changes.warnings, *self._doubts_about(changes.days)])
        self.log.warn(advice.full_lot_notices(self.plan.in_force, self.options.settings, self.prices))
        if self.store.format_version == 1:  # the release that wrote it had no mix
            self.log.warn(advice.headline_notices(self.plan.markets, self.options.settings, self.store.zone))
        self.log.fault(changes.errors)

        self.log.step("audit", f"{len(changes.entries):,} of {changes.checked:,} passed")
        self.log.fault(changes.failures, FAILED)

    def _price_notices(self) -> list[Notice]:
        return [*self.prices.notices, *licence_notices(self.plan.zone, list_publishers(self.prices.files))]

    def _doubts_about(self, days: Days) -> list[Notice]:
        """Check the prices of these days. The day before each is needed too, since a day may be a copy of it."""
        with_days_before = np.union1d(days - ONE_DAY, days)
        nearby = {market: market_prices.on(with_days_before) for market, market_prices in self.prices.markets.items()}
        return doubt_notices(replace(self.prices, markets=nearby), self.prices.markets, days)

    def returning(self, changes: Changes, withdrawals: Withdrawals) -> None:
        """Warn of withdrawn values that are about to return nearly unchanged."""
        reinstated = self.options.request.reinstate
        self.log.warn(advice.barely_moved_notices(self.store, withdrawals, changes.entries, reinstated))

    def stored(self, changes: Changes, withdrawals: Withdrawals, was_migrated: bool) -> None:
        """Report what was stored, what became of the operator's request, and which values still wait."""
        if was_migrated:
            self.log.step("upgrade", "the store has a new format now, which earlier releases cannot open")

        status = self.log.status
        status.replaced_values = sum(1 for entry in changes.entries if entry.reason)
        status.new_values = len(changes.entries) - status.replaced_values
        status.withdrawn_values = len(withdrawals.entries)
        self.log.step("store", f"{status.new_values:,} new and {status.replaced_values:,} replaced values")

        if self.options.existing and self.plan.is_new and changes.entries:
            self._history_begun()
        self._withdrawn(withdrawals)
        self._reinstated(withdrawals, changes)
        self.log.warn(advice.waiting_notices(changes.waiting, self.plan.zone, self.options.limiting_flags))

    def _history_begun(self) -> None:
        """Warn of a zone's new history, since a store that was lost with its pages looks like a zone that is added."""
        zone = self.plan.zone.name
        problem = f"{zone} had no store, so its history begins with this run."
        remedy = "That is right for a zone that you have added. If it was published before, restore its store."
        self.log.warn([Notice("history_begun", problem, remedy, zone)])

    def _withdrawn(self, withdrawals: Withdrawals) -> None:
        asked = self.options.request.withdraw
        if not len(asked):
            return

        entries = withdrawals.entries.values()
        markets = {entry.market for entry in entries}
        market_names = ", ".join(name for name in SERIES if name in markets) if markets else "any market"
        self.log.step("withdraw", f"{counted(len(entries), 'value')} in {market_names}")

        unchanged = np.setdiff1d(asked, np.array([entry.day for entry in entries], NO_DAYS.dtype))
        if len(unchanged):
            problem = f"{calendar.describe_days(unchanged)}: already withdrawn, and its first reason stays."
            self.log.warn([Notice("already_withdrawn", problem, days=calendar.iso_days(unchanged))])

    def _reinstated(self, withdrawals: Withdrawals, changes: Changes) -> None:
        reinstated = withdrawals.reinstated_days
        if len(reinstated):
            self.log.step("reinstate", calendar.describe_days(reinstated))

        unchanged = np.setdiff1d(self.options.request.reinstate, np.union1d(reinstated, changes.days))
        if len(unchanged):
            problem = (
                f"{calendar.describe_days(unchanged)}: not reinstated, as it is not withdrawn in "
                f"{self.plan.zone.name} or has no prices."
            )
            remedy = "For another zone, add --zone."
            self.log.warn([Notice("not_reinstated", problem, remedy, days=calendar.iso_days(unchanged))])

    def published(self, summary: ZoneSummary) -> None:
        """Report what the operator should know about the values that stand now."""
        self.log.warn(lost_withdrawal_notices(self.options.layout, self.store))
        self.log.warn(advice.site_notices_with_remedies(summary))
        # By a clock that is behind, true days would seem to be misdated.
        if self.options.last is None and not self._has_clock_gone_back():
            self.log.warn(advice.future_notices(self.store, self.prices, self.options.last_allowed_day))
        if self.plan.markets:  # a withdrawal may update none
            self.log.note(left_out_notices(self.prices, self.plan.markets, self.options.settings))

    def progress(self, markets: list[MarketProgress]) -> None:
        """Put each market's latest day and late days into the status."""
        status = self.log.status
        for progress in markets:
            status.latest_day[progress.market] = None if progress.latest_day is None else str(progress.latest_day)
            if len(progress.excused_days):
                self._excused(progress)
            if len(progress.late_days):
                status.late[progress.market] = list(calendar.iso_days(progress.late_days))
                self.log.step("late", _describe_lateness(progress))
        status.escalate(LATE if status.late else OK)

    def _excused(self, progress: MarketProgress) -> None:
        if absent_marginal_notice(self.prices, progress.market, self.options.settings):
            return  # there are no marginal prices at all, which `published` has reported

        notice = Notice(
            "no_marginal_prices",
            "it is left out, as there are no marginal aFRR prices for these days.",
            f"To get them, run `revenue-index fetch{self.plan.zone.option}`.",
            market=progress.market,
            days=calendar.iso_days(progress.excused_days),
        )
        self.log.note([notice])


def _describe_lateness(progress: MarketProgress) -> str:
    """Name the late days. A market that was missing before them too gets advice on how to leave it out."""
    sentences = [f"{progress.market} is missing on {calendar.describe_days(progress.late_days)}."]
    if progress.latest_day is not None:
        if progress.latest_day + ONE_DAY >= progress.late_days[0]:
            return sentences[0]
        sentences.append(f"Its latest day is {progress.latest_day}.")

    sentences.append("If it has no source, leave it out with --market or [publish] markets.")
    sentences.append("If all prices end earlier, give their last day with --to.")
    return " ".join(sentences)

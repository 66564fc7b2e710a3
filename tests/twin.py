"""The method in plain Python, condition by condition. It shares no code with the kernels."""

from functools import cache
from itertools import accumulate
from math import inf
from types import SimpleNamespace


def trade_day(prices, hours, limits, base=None):
    """The flows, and the trades as (buy, sell, MWh)."""
    count, eta, slack = len(prices), limits.efficiency, 1e-9 * limits.energy_mwh
    base, own, trades = list(base) if base is not None else [0.0] * count, [0.0] * count, []
    low, high, charge_mw, discharge_mw = (
        list(limit) if hasattr(limit, "__len__") else [limit] * count
        for limit in (limits.low_mwh, limits.high_mwh, limits.charge_mw, limits.discharge_mw)
    )
    step_in = [min(limits.depth_mwh, mw * length) for mw, length in zip(charge_mw, hours, strict=True)]
    step_out = [min(limits.depth_mwh, mw * length) for mw, length in zip(discharge_mw, hours, strict=True)]
    lot = min(limits.depth_mwh, limits.power_mw * hours[-1], limits.lot_cap_mwh)

    def spread(pair):
        return round(prices[pair[1]] * eta * 1e6) - round(prices[pair[0]] / eta * 1e6)

    def largest_volume(buy, sell):
        if own[buy] < 0 or own[sell] > 0:  # direction
            return 0.0
        by_lot = min(lot - own[buy], lot + own[sell])
        by_step = min(step_in[buy] - total[buy], step_out[sell] + total[sell])  # depth of discharge and power
        if buy < sell:  # SOC
            by_soc = min(high[k] - stored[k] for k in range(buy, sell))
        else:
            by_soc = min(stored[k] - low[k] for k in range(sell, buy))
        # Cycles: undoing a sale or a purchase of the earlier pass charges nothing more.
        by_cycles = limits.charge_limit_mwh - charged + max(-total[buy], 0) + max(total[sell], 0)
        return min(by_lot, by_step, by_soc, by_cycles)

    pairs = [(buy, sell) for buy in range(count) for sell in range(count) if buy != sell]
    pairs = [pair for pair in pairs if spread(pair) > 0 and spread(pair) / 1e6 >= limits.ageing_eur_per_mwh]  # ageing
    pairs.sort(key=lambda pair: (-spread(pair), pair))
    needed = 1e-6 * limits.energy_mwh if limits.partial_trades else lot - slack
    while needed > 0:
        total = [earlier + flow for earlier, flow in zip(base, own, strict=True)]
        stored = [limits.start_mwh + level for level in accumulate(total)]
        charged = sum(flow for flow in total if flow > 0)
        best = next((pair for pair in pairs if largest_volume(*pair) >= needed), None)
        if best is None:
            break
        volume = largest_volume(*best) if limits.partial_trades else lot
        own[best[0]] += volume  # balance: what one product buys, the other sells
        own[best[1]] -= volume
        trades.append((*best, volume))
    return own, trades


def mix_day(prices, hours, block_of, fcr_pay, afrr_pay, battery, terms, ageing, grid=None, max_reserve=inf):
    """The mix's uses and value, trying every schedule that the method names. `grid` is (import, export) by product."""
    eta, energy, power = battery.efficiency, battery.energy_mwh, battery.power_mw
    start, empty, full = (soc * energy for soc in (battery.soc_start, battery.soc_min, battery.soc_max))
    room, margin, grid = min(start - empty, full - start), 0.001 * power, grid or [(inf, inf)] * len(prices)

    def sold(block, use):
        most = min(power, *(min(limits) for limits, own in zip(grid, block_of, strict=True) if own == block))
        afrr = fcr = 0
        if use in (2, 3) and "afrr" in terms.reserves:
            afrr = min((full - empty) / 2 / terms.afrr.energy_hours, most, room / terms.afrr.reserve_hours, max_reserve)
        if use in (1, 3) and "fcr" in terms.reserves:
            by_energy = (room - afrr * terms.afrr.reserve_hours) / terms.fcr.reserve_hours
            fcr = min((most - afrr) / terms.fcr.power_factor, by_energy, max_reserve - afrr)
        return afrr, fcr

    def pay(block, use):
        afrr, fcr = sold(block, use)
        return afrr * afrr_pay[block] + fcr * fcr_pay[block]

    @cache
    def value(uses):
        amounts = [sold(block, uses[block]) for block in block_of]
        taken = [afrr + terms.fcr.power_factor * fcr for afrr, fcr in amounts]
        kept = [afrr * terms.afrr.reserve_hours + fcr * terms.fcr.reserve_hours for afrr, fcr in amounts]
        kept = [max(kept[k : k + 2]) for k in range(len(kept))]
        limits = SimpleNamespace(
            energy_mwh=energy,
            efficiency=eta,
            start_mwh=start,
            low_mwh=[empty + mwh for mwh in kept],
            high_mwh=[full - mwh for mwh in kept],
            charge_mw=[min(power - mw, eta * (most - mw)) for mw, (most, _) in zip(taken, grid, strict=True)],
            discharge_mw=[min(power - mw, (most - mw) / eta) for mw, (_, most) in zip(taken, grid, strict=True)],
            power_mw=inf,
            lot_cap_mwh=inf,
            depth_mwh=battery.depth_of_discharge * energy,
            charge_limit_mwh=battery.cycles_per_day * energy,
            ageing_eur_per_mwh=ageing,
            partial_trades=True,
        )
        flows = zip(trade_day(prices, hours, limits)[0], prices, strict=True)
        trading = sum(-mwh * (price / eta + ageing if mwh > 0 else price * eta) for mwh, price in flows)
        return trading + sum(pay(block, use) for block, use in enumerate(uses))

    def improve(uses):
        changed = True
        while changed:
            changed = False
            for block in range(6):
                for use in [other for other in range(4) if other != uses[block]]:
                    tried = (*uses[:block], use, *uses[block + 1 :])
                    if value(tried) > value(uses) + margin:
                        uses, changed = tried, True
        return uses

    def best_paying(block):
        return next(use for use in range(4) if pay(block, use) >= max(pay(block, u) for u in range(4)) - margin)

    first, second = improve((0,) * 6), improve(tuple(map(best_paying, range(6))))
    uses = second if value(second) > value(first) + margin else first
    return list(uses), value(uses)


def activation_day(prices, ups, downs, battery, terms, grid=None):
    """Each quarter's recovery, up and down flows into the cells, and the day's revenue. A missing price is None."""
    eta, energy, count = battery.efficiency, battery.energy_mwh, len(prices)
    below = terms.capacity_share * (battery.soc_start - battery.soc_min) * energy
    above = terms.capacity_share * (battery.soc_max - battery.soc_start) * energy
    powers = [
        (min(battery.power_mw, eta * imp), min(battery.power_mw, exp / eta))
        for imp, exp in grid or [(inf, inf)] * count
    ]
    steps_in, steps_out = (
        [min(battery.depth_of_discharge * energy, pair[side] * terms.power_share / 4) for pair in powers]
        for side in (0, 1)
    )
    flows, moves, revenue = [], [], 0.0

    def move(mwh, price):
        nonlocal revenue
        moves.append(mwh)
        revenue -= mwh and price * (mwh / eta if mwh > 0 else mwh * eta)

    for k, price in enumerate(prices):
        reach_in, reach_out, level = sum(steps_in[k + 1 :]), sum(steps_out[k + 1 :]), sum(moves)
        target = min(
            max(level, -min(terms.recovery_band * below, reach_in)), min(terms.recovery_band * above, reach_out)
        )
        recovery = min(max(target - level, -steps_out[k]), steps_in[k])
        move(recovery, price)
        up = down = 0.0
        if ups[k] is not None and ups[k] >= price + terms.markup * abs(price) - 1e-6:
            cycles_left = battery.cycles_per_day * energy + sum(mwh for mwh in moves if mwh < 0)
            up = max(
                0,
                min(
                    terms.called_share * (steps_out[k] + min(recovery, 0)),
                    sum(moves) + min(below, reach_in),
                    cycles_left,
                ),
            )
        move(-up, ups[k])
        if downs[k] is not None and downs[k] <= price - terms.markup * abs(price) + 1e-6:
            cycles_left = battery.cycles_per_day * energy - sum(mwh for mwh in moves if mwh > 0)
            down = max(
                0,
                min(
                    terms.called_share * (steps_in[k] - max(recovery, 0)),
                    min(above, reach_out) - sum(moves),
                    cycles_left,
                ),
            )
        move(down, downs[k])
        flows.append(moves[-3:])
    return flows, revenue

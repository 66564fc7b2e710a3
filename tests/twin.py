"""The wholesale pass in plain Python, condition by condition. It shares no code with the kernel."""

from itertools import accumulate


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

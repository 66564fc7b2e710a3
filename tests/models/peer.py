"""The battery and the rules with which the co-optimised model's peer was run."""

from revenue_index.models import GridBattery, ReserveRules

PEER_BATTERY = GridBattery(energy_mwh=20, power_mw=10, min_mwh=2, max_mwh=18, start_mwh=10, efficiency=0.9)
PEER_RULES = {
    "config": ReserveRules(fcr_buffer_hours=0.5, afrr_buffer_hours=0.5, activation_ratio=0.1, holding_eur_per_mw_h=0.2),
    "readme": ReserveRules(activation_ratio=0.25, activation="day"),
}

"""The names of the columns of a sweep's results.csv."""

import re
from typing import NamedTuple

# New columns go at the end, so that a reader that counts columns keeps working.
_IN_ORDER = """
point antennas rho channel antenna_axis normalise array_gain snr_db p1_db p2_db relay_db scheme
alpha cancel protocol modulation code csi pilots frame_length fading k_factor_db doppler outage_rate
symbols seed status stop_reason symbols_run r21 r21_low r21_high r12 r12_low r12_high sum_rate
sum_rate_low sum_rate_high outage21 outage21_low outage21_high outage12 outage12_low outage12_high
outage outage_low outage_high ber21 ber21_low ber21_high ber12 ber12_low ber12_high ber ber_low
ber_high fer21 fer21_low fer21_high fer12 fer12_low fer12_high fer fer_low fer_high mi21 mi21_low
mi21_high mi12 mi12_low mi12_high mi mi_low mi_high goodput21 goodput21_low goodput21_high goodput12
goodput12_low goodput12_high goodput goodput_low goodput_high relay_power bits bit_errors21
bit_errors12 frames frame_errors21 frame_errors12 theory_r21 theory_r21_low theory_r21_high
theory_r12 theory_r12_low theory_r12_high theory_sum_rate theory_sum_rate_low theory_sum_rate_high
theory_outage21 theory_outage12 theory_outage theory_ber21 theory_ber12 theory_ber theory_fer21
theory_fer12 theory_fer theory_mi21 theory_mi12 theory_mi theory_goodput21 theory_goodput12
theory_goodput theory_relay_power error version bler21 bler21_low bler21_high bler12 bler12_low
bler12_high bler bler_low bler_high words word_errors21 word_errors12 ebn0_21_db ebn0_12_db ebn0_db
mean_power1 mean_power2 mean_power_relay theory_bler21 theory_bler12 theory_bler theory_ebn0_21_db
theory_ebn0_12_db theory_ebn0_db theory_mean_power1 theory_mean_power2 theory_mean_power_relay
objective relay_delay equal_energy code_rate goodput_share21 goodput_share12 goodput_gap21_db
goodput_gap12_db modulation21 modulation12 code_rate21 code_rate12 bits21 bits12 words21 words12
variable axes users skip_empty per_antenna hottest_antenna pairs terminal_antennas streams
strategies min_rate theory_min_rate decoded_share theory_cut_set theory_time_sharing theory_lattice
theory_decode_forward theory_compress_forward theory_anc outage_any outage_any_low outage_any_high
theory_outage_any theory_maximised theory_upper_bound theory_gap theory_outage21_low
theory_outage21_high theory_outage12_low theory_outage12_high theory_outage_low theory_outage_high
theory_outage_any_low theory_outage_any_high power1 power2 theory_power1 theory_power2 relays
power_budget_db nakagami_m gain1_db gain2_db relay_position path_loss_exponent evm terminal_evm
duplex self_interference_db csi_error per_relay relay_gain theory_prefix_leak subcarriers spacing_hz
cyclic_prefix path_delays delay_spread_ns shaping theory_power_over_band theory_fixed_gain_db
theory_weights system
"""
# Those of every sweep. One of a user's system goes on with its parameters, flows and nodes.
COLUMNS = tuple(_IN_ORDER.split())
FLOW_QUANTITIES = (
    *("rate", "sinr_db", "ebn0_db", "outage", "ber", "fer", "bler", "mi", "goodput"),
    *("bit_errors", "frame_errors", "bits", "frames"),
)
_OF_A_NODE = re.compile(
    rf"(?:theory_)?(?:({'|'.join(FLOW_QUANTITIES)})_from|mean_power_of)_(.*)", re.DOTALL
)


class NodeColumn(NamedTuple):
    """A column that only a sweep of a user's system has: a flow's result, or a mean power."""

    quantity: str
    node: str  # for one of a flow's several destinations, SOURCE_at_DESTINATION

    @property
    def name(self) -> str:
        preposition = "of" if self.quantity == "mean_power" else "from"
        return f"{self.quantity}_{preposition}_{self.node}"


def node_column(name: str) -> NodeColumn | None:
    """What a column such as `rate_from_S3` or `theory_mean_power_of_J` holds. None for others."""
    found = _OF_A_NODE.fullmatch(name)
    if found is None:
        return None
    return NodeColumn(found[1] or "mean_power", found[2])

"""Two-way relaying with analogue network coding, for GNU Radio.

The names in `__all__` are the public interface. Each loads on first use, so `import twrc` is
quick and the theory works where GNU Radio is not installed.
"""

import importlib
from typing import Any

__version__ = "0.7.0"

_PUBLIC = {
    "errors": ["InfeasibleError", "InputError", "RunError", "SolverError", "TwrcError"],
    "model.channel": ["Channel"],
    "model.powers": ["Powers"],
    "theory.beamformer": ["Beamformer", "evaluate"],
    "theory.beamform": ["beamform"],
    "theory.networks.pairs": ["beamform_pairs"],
    "theory.networks.mimo": ["beamform_mimo"],
    "theory.min_power": ["min_relay_power"],
    "theory.sum_rate": ["max_sum_rate"],
    "theory.regions": ["Region", "capacity_region", "rate_region"],
    "theory.bounds": ["high_snr_gap", "lower_bound", "one_way_rates", "upper_bound"],
    "theory.decode_forward": ["df_broadcast_region", "df_mac_region", "df_region"],
    "theory.strategies": [
        "compress_forward_region",
        "cut_set_region",
        "lattice_region",
        "time_sharing_region",
    ],
    "files.channels": ["read_channels"],
    "phy.channels.fading": ["Fading"],
    "phy.channels.tdl": ["Multipath"],
    "phy.frames": ["Frame"],
    "scenario": ["Scenario"],
    "system.description": ["System"],
    "system.actions": ["Amplify", "Decode", "Send", "Slot"],
    "blocks.source": ["Source"],
    "compat.channels": ["ChannelPlayback", "Downlink", "Uplink"],
    "compat.relays.amplifying": ["Relay"],
    "compat.relays.decoding": ["DecodingRelay"],
    "compat.hybrid": ["Checksum", "HybridReceiver", "HybridRelay"],
    "compat.networks": [
        *("MimoPrecoder", "MimoRateMeter", "MimoReceiver", "MimoRelay"),
        *("NetworkDownlink", "NetworkUplink", "PairsRelay"),
    ],
    "compat.receivers": ["AncReceiver", "BroadcastReceiver"],
    "blocks.meters.samples": ["PowerMeter", "RateMeter"],
    "blocks.meters.subcarriers": ["SubcarrierMeter"],
    "blocks.ofdm": ["OfdmDemodulator", "OfdmModulator"],
    "blocks.meters.bits": ["ErrorMeter", "InformationMeter"],
    "blocks.modem": ["Decoder", "Demodulator", "Encoder", "Modulator"],
    "blocks.packets": ["Depacketizer", "Packetizer"],
    "compat.hierarchical": [
        *("PacketReceiver", "PacketTerminal", "PacketTransmitter"),
        *("RelayLink", "Terminal", "WidebandRelay"),
    ],
    "blocks.displays.live_view": ["LiveView"],
    "blocks.displays.log": ["Log"],
    "testbed.blocks.nodes": ["OfdmRelay", "OfdmTerminal"],
    "testbed.blocks.view": ["OfdmView"],
    "testbed.blocks.air_radio": ["AirRadio"],
    "flowgraphs.network": ["Network"],
    "flowgraphs.runner": ["run"],
    "experiments.simulation": ["Report", "simulate"],
    "experiments.exchange": ["exchange"],
    "experiments.sweep": ["sweep"],
    "experiments.campaign.table": ["Sweep"],
}
_MODULE_OF = {name: module for module, names in _PUBLIC.items() for name in names}
__all__ = sorted(_MODULE_OF)


def __getattr__(name: str) -> Any:
    if name not in _MODULE_OF:
        raise AttributeError(f"module 'twrc' has no attribute {name!r}")
    value = getattr(importlib.import_module(f"twrc.{_MODULE_OF[name]}"), name)
    globals()[name] = value
    return value


def __dir__() -> list[str]:
    return [*__all__, "__version__"]

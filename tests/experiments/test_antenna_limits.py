"""Per-antenna limits hold on samples."""

import numpy as np
import pytest

import twrc


@pytest.mark.parametrize(
    "settings",
    [
        {},
        {"per_antenna": [0.4, 0.3, 0.2, 0.1], "scheme": "zf"},
        {"fading": "rayleigh", "antennas": 12},
        {"csi": "pilots", "snr_db": 0},
        {"protocol": "oneway"},
        {"protocol": "xor", "modulation": "qpsk"},
    ],
    ids=str,
)
def test_no_antennas_measured_power_is_over_its_limit(settings):
    report = twrc.simulate(timeout=100, **{"per_antenna": True} | settings)
    sent, shares = np.array(report.measured["antenna_powers"]), settings.get("per_antenna")
    loads = sent / report.scenario.powers.relay / (shares or 1 / len(sent))
    assert 0.9 < loads.max() == pytest.approx(report.measured["hottest_antenna"])
    assert loads.max() < 1.01
    if "csi" not in settings:
        key = "ber21" if "modulation" in settings else "r21"
        assert report.measured[key] == pytest.approx(
            report.theory[key], rel=0.06 if "modulation" in settings else 0.01
        )

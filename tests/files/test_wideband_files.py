"""Files of subcarriers or of paths, held against responses that are worked out here."""

import itertools
import json
import re

import numpy as np
import pytest

import twrc
from file_makers import cell, mat, saved
from support import gaussian
from twrc.experiments.simulation import theory_of
from twrc.phy.channels import taps
from twrc.phy.channels.fading import bundled

SPACING = 30e3
RESPONSE, PATHS = "draw,subcarrier,antenna,user", "draw,path,antenna,user"
SIONNA = "draw,antenna,user,terminal_antenna,path,time"


def drawn(*shape, seed=0):
    return gaussian(np.random.default_rng(seed), *shape) / 2


def response(gains, seconds, size=64):
    """(draws, paths, ...) gains, and delays that broadcast, to (draws, subcarriers, ...)."""
    seconds = (
        np.reshape(seconds, (-1, *[1] * (gains.ndim - 2))) if np.ndim(seconds) == 1 else seconds
    )
    hertz = SPACING * (np.arange(size) - size // 2)
    return np.stack([np.sum(gains * np.exp(-2j * np.pi * f * seconds), 1) for f in hertz], 1)


def seconds(samples, size=64):
    return np.divide(samples, size * SPACING)


def played(scenario):
    """(draws, subcarriers, antennas, 2), as theory and the flowgraph get them."""
    series, frame = bundled(scenario.bundle), scenario.frame
    rows = taps.channels_of(series, frame, 0, scenario.series.length)
    return np.stack([rows.h1, rows.h2], -1).reshape(-1, frame.subcarriers, *rows.h1.shape[1:], 2)


def leak(scenario):
    return taps.leak_of(scenario.series, scenario.frame)


@pytest.fixture
def scenario(write):
    def make(content, name="channel", **settings):
        if isinstance(content, dict):
            content = saved(np.savez, **content)
        return twrc.Scenario(channel=write(content, name), scheme="direct", **settings)

    return make


def refusal(make, *arguments, **settings):
    with pytest.raises(twrc.InputError) as caught:
        played(make(*arguments, **settings))
    return str(caught.value)


def offered(message):
    """The settings of each reading that a message suggests."""
    found = re.findall(r"--axes ([\w,=]*\w)(?: --users ([\d,]*\d))?", message)
    return [{"axes": axes} | ({"users": users} if users else {}) for axes, users in found]


@pytest.mark.parametrize("noise", [0, 1e-4, 0.03])
@pytest.mark.parametrize(
    ("size", "prefix", "samples"),
    [
        (64, 5, [0.5]),
        (64, 5, [0.48, 0.52, 0.63]),
        (64, 5, [0.3, 2.5, 5.3]),
        (64, 5, [-1.4, 0.001, 3.2]),
        (64, 5, np.random.default_rng(1).uniform(20, 25, (6, 9, 1, 2))),
        (16, 2, [0.2, 1.7]),
        (256, 18, np.linspace(0.1, 17.9, 40)),
    ],
    ids=range(7),
)
def test_a_response_of_paths_within_the_prefix_does_not_leak(
    scenario, size, prefix, samples, noise
):
    gains = drawn(6, np.shape(samples)[np.ndim(samples) > 1], 2, 2)
    band = response(gains, seconds(samples, size), size) + noise * drawn(6, size, 2, 2, seed=1)
    for given in (prefix, None):
        made = scenario({"H": band}, axes=RESPONSE, subcarriers=size, cyclic_prefix=given)
        assert (made.frame.cyclic_prefix, leak(made)) == (prefix, 0)
        turn = played(made) / band  # the receivers' timing, which is one for all
        assert np.allclose(turn, turn[:1, :, :1, :1]) and np.allclose(abs(turn), 1)


@pytest.mark.parametrize("prefix", [4, 9, 12])
def test_a_response_that_overruns_the_prefix_leaks_as_its_paths_do(scenario, prefix):
    samples, gains = [0, 3.4, 8.6, 14.5], drawn(20, 4, 2, 2) * [[[1]], [[1]], [[0.2]], [[0.03]]]
    file = {"a": gains, "H": response(gains, seconds(samples))}
    band = {"variable": "H", "axes": RESPONSE, "subcarriers": 64}
    paths = scenario(
        file, variable="a", axes=PATHS, path_delays=seconds(samples), cyclic_prefix=prefix
    )
    made = scenario(file, cyclic_prefix=prefix, **band)
    assert leak(made) == pytest.approx(leak(paths), rel=0.02)
    assert np.allclose(abs(played(made)), abs(file["H"]))
    assert taps.about_a_short_prefix(made.series, made.frame).endswith("cyclic_prefix to 15")
    assert scenario(file, **band).frame.cyclic_prefix == 15


@pytest.mark.filterwarnings("ignore:the cyclic prefix")
@pytest.mark.parametrize("prefix", [5, 1])
def test_samples_meet_a_response_as_they_meet_its_paths(scenario, prefix):
    delays, gains = seconds([0, 0.52, 2.6]), drawn(4, 3, 2, 2)
    file = {"a": gains, "tau": delays, "H": response(gains, delays)}
    link = {"cyclic_prefix": prefix, "modulation": "16qam", "snr_db": 35, "symbols": 16384}
    band = twrc.simulate(scenario(file, variable="H", axes=RESPONSE, subcarriers=64, **link))
    paths = twrc.simulate(scenario(file, variable="a", axes=PATHS, path_delays="tau", **link))
    assert band.measured["sinr21_db"] == pytest.approx(paths.measured["sinr21_db"], abs=0.3)


def test_unrelated_subcarriers_do_not_get_a_long_prefix_in_silence(scenario):
    with pytest.warns(twrc.errors.Notice, match="as long as an OFDM symbol"):
        made = scenario({"H": drawn(4, 32, 2, 2)}, axes=RESPONSE, subcarriers=32)
        assert made.frame.cyclic_prefix == 31


@pytest.mark.parametrize("how", ["mean", "each"])
def test_paths_that_cancel_are_normalised_over_the_band(scenario, how):
    gains = drawn(4, 1, 2, 2) * [[[1]], [[-0.9]]] * 1e-4
    made = scenario({"a": gains}, axes=PATHS, path_delays="0,4e-9", normalise=how)
    norms = np.sum(abs(played(made)) ** 2, axis=2).mean(axis=1)
    assert (norms if how == "each" else norms.mean()) == pytest.approx(1)
    assert made.series.mean_powers.sum() == pytest.approx(2)  # which sizes csi_error


@pytest.mark.parametrize("draws", [2, 40])
@pytest.mark.parametrize("is_synthetic", [True, False])
def test_each_link_and_draw_keeps_its_own_delays(scenario, draws, is_synthetic):
    rng = np.random.default_rng(2)
    gains = drawn(draws, 3, 2, 2)
    delays = seconds(rng.uniform(0, 3, (draws, 3, 1 if is_synthetic else 2, 2)))
    gains[0, 2, :, 1], delays[0, 2, :, 1] = 0, -1
    a, tau = (x.transpose(0, 2, 3, 1)[:, :, :, None] for x in (gains, delays))
    file = {"a": a[..., None], "tau": tau[:, 0, :, 0] if is_synthetic else tau}
    made = scenario(file, axes=SIONNA, path_delays="tau", gain2_db=-60, cyclic_prefix=2)
    assert np.allclose(played(made) / [1, 1e-3], response(gains, delays), atol=1e-6, rtol=0)
    assert taps.about_a_short_prefix(made.series, made.frame).endswith("cyclic_prefix to 3")


def test_own_delays_serve_pairs_two_arrays_and_a_sweep(scenario, tmp_path):
    gains, delays = drawn(3, 2, 2, 2, 2), seconds(np.random.default_rng(3).random((3, 2, 2, 1, 2)))
    file = {"h1": gains[..., 0], "h2": gains[..., 1]}
    file |= {"t1": delays[..., 0, 0], "t2": delays[..., 0, 1]}
    how = {"axes": "draw,path,pair,antenna", "path_delays": "t1,t2", "pairs": 2, "subcarriers": 8}
    made = scenario(file, **how)
    assert np.allclose(played(made), response(gains, delays, 8), atol=1e-6)
    how |= {"channel": made.channel, "scheme": "direct"}
    (row,) = twrc.sweep(out=tmp_path / "out", theory=True, workers=1, **how)
    assert row["theory_r21"] == pytest.approx(theory_of(made)["r21"])


def test_delays_that_fit_two_ways_are_refused(scenario):
    gains, delays = drawn(2, 3, 2, 4), seconds(np.random.default_rng(4).random((2, 4)))
    how = {"axes": "draw,antenna,user,path", "path_delays": "tau"}
    assert "several ways" in refusal(scenario, {"a": gains, "tau": delays}, **how)
    made = scenario({"a": gains, "tau": delays[None, None]}, **how)
    assert np.allclose(played(made), response(np.moveaxis(gains, 3, 1), delays.T[:, None]))


@pytest.mark.parametrize(("gain", "delay"), [(0, -1), (np.nan, np.nan), (0, 1)])
def test_padding_is_left_out(scenario, gain, delay):
    gains, delays = drawn(2, 3, 2, 2), np.array([0, 6e-8, delay])
    gains[:, 2] = gain
    made = scenario({"a": gains, "tau": delays}, axes=PATHS, path_delays="tau")
    assert np.allclose(played(made), response(gains[:, :2], delays[:2]))


def test_a_gain_without_a_delay_is_no_padding(scenario):
    file = {"a": drawn(2, 2, 2, 2), "tau": [0, -1]}
    assert "delay -1 s" in refusal(scenario, file, axes=PATHS, path_delays="tau")


def test_a_draw_without_paths_is_skipped_with_its_delays(scenario):
    gains, delays = drawn(3, 2, 2, 2), seconds([[0, 1.5], [-1, -1], [0.5, 2.5]])
    gains[1] = 0
    file, how = {"a": gains, "tau": delays}, {"axes": PATHS, "path_delays": "tau"}
    assert "--skip-empty" in refusal(scenario, file, **how)
    with pytest.warns(twrc.errors.Notice, match="skipped 2 of 6"):
        found = played(scenario(file, skip_empty=True, **how))
    assert np.allclose(found, response(gains, delays[..., None, None])[::2])


@pytest.mark.parametrize(
    "said", ["0,50ns,1.2us", "0, 50 ns, 1.2 \u00b5s", "0,50,1200:ns", "t:ns", "delay_us", "tauNs"]
)
def test_delays_may_have_a_unit(scenario, said):
    gains, nanoseconds = drawn(2, 3, 2, 2), np.array([0, 50, 1200])
    file = {"a": gains, "t": nanoseconds, "delay_us": nanoseconds / 1e3, "tauNs": nanoseconds}
    made = scenario(file, variable="a", axes=PATHS, path_delays=said)
    assert np.allclose(played(made), response(gains, nanoseconds / 1e9))


def test_a_unit_on_the_last_delay_alone_is_not_guessed_at():
    with pytest.raises(twrc.InputError, match="0,50,120:ns"):
        twrc.Scenario(channel="paths.npz", path_delays="0,50,120ns")


def test_cells_beside_delays_are_not_read_as_draws_and_both_cures_work(scenario):
    gains, nanoseconds = drawn(1, 3, 4, 2), np.array([410, 432.5, 515])
    file = mat(CIR={"pathDelays": nanoseconds[:, None], "H": cell(*gains[0], shape=(-1, 1))})
    message = refusal(scenario, file)
    how = offered(message)[0] | {"path_delays": re.search(r"--path-delays (\S+)\.$", message)[1]}
    cure = re.search(r"nanoseconds, say --path-delays (\S+)", refusal(scenario, file, **how))[1]
    made = scenario(file, **how | {"path_delays": cure})
    assert np.allclose(played(made), response(gains, nanoseconds / 1e9))


def test_json_may_hold_paths_and_their_delays(scenario):
    gains, delays = drawn(1, 3, 2, 2), [0, 1e-7, 3e-7]
    words = gains[0].astype(str)
    file = json.dumps({"h1": words[..., 0].tolist(), "h2": words[..., 1].tolist(), "tau": delays})
    how = offered(refusal(scenario, file))[0]
    assert np.allclose(played(scenario(file, path_delays="tau", **how)), response(gains, delays))


@pytest.mark.filterwarnings("ignore:.* has no effect")
@pytest.mark.parametrize("as_response", [False, True])
def test_an_exact_null_costs_its_subcarrier_alone(write, as_response):
    gains, delays = np.array([[[[1, 1]], [[-1, 0.5]]]], complex), [0, 1e-6]
    band = response(gains, delays, 16)
    assert band[0, 8, 0, 0] == 0
    how = {"axes": RESPONSE} if as_response else {"axes": PATHS, "path_delays": delays}
    file = write(saved(np.save, band if as_response else gains))
    report = twrc.simulate(channel=file, subcarriers=16, snr_db=20, symbols=16384, **how)
    first, second = abs(band[0, :, 0].T) ** 2
    squared_gain = 100 / (100 * first + 100 * second + 1)
    sinr = squared_gain * first * second * 100 / (squared_gain * first + 1)
    assert report.theory["r21"] == pytest.approx(np.log2(1 + sinr).mean() / 2)
    assert report.measured["r21"] == pytest.approx(report.theory["r21"], abs=0.03)


def test_the_cures_for_unused_subcarriers_work(scenario):
    band = response(drawn(3, 2, 2, 2), seconds([0.2, 1.4]))
    band[:, :6] = band[:, -5:] = band[:, 32] = 0
    file, how = {"H": band}, {"axes": RESPONSE, "cyclic_prefix": 4}
    assert "--skip-empty" in refusal(scenario, file, subcarriers=64, **how)
    with pytest.warns(twrc.errors.Notice, match="skipped"):
        message = refusal(scenario, file, subcarriers=64, skip_empty=True, **how)
        assert "set subcarriers to 52" in message
        assert leak(scenario(file, subcarriers=52, skip_empty=True, **how)) == 0


@pytest.mark.parametrize("variable", [None, "h1,h2"])
def test_h1_and_h2_apart_are_never_two_draws(scenario, variable):
    band = response(drawn(16, 2, 2, 2), seconds([0, 1], 16), 16)
    file, how = {"h1": band[..., 0], "h2": band[..., 1]}, {"subcarriers": 16, "variable": variable}
    for axes in (None, RESPONSE):
        (cure,) = offered(refusal(scenario, file, axes=axes, **how))
        assert np.allclose(played(scenario(file, **how, **cure)), band)


def test_two_arrays_that_are_read_as_draws_get_a_note(read):
    file = saved(np.savez, A=drawn(5, 3, 2), B=drawn(5, 3, 2))
    with pytest.warns(twrc.errors.Notice, match="S1 and S2, give --axes draw,subcarrier,antenna$"):
        read(file, variable="A,B", axes=RESPONSE)


def table(headings, rows, seed):
    rows = [",".join(map(str, row)) for row in rows]
    return "\n".join([headings, *np.random.default_rng(seed).permutation(rows)])


@pytest.mark.parametrize("axes", [None, "draw,subcarrier=8,antenna=2", "subcarrier,draw,antenna"])
@pytest.mark.parametrize(
    ("heading", "labels"),
    [("subcarrier", range(8)), ("tone", range(-4, 4)), ("Freq (GHz)", 2.4 + np.arange(8) / 1e3)],
)
def test_label_columns_place_rows_in_any_order(scenario, heading, labels, axes):
    band = response(drawn(12, 2, 2, 2), seconds([0, 1], 8), 8)
    rows = [(d, labels[k], m, *band[d, k, m]) for d, k, m in np.ndindex(12, 8, 2)]
    file = table(f"packet,{heading},antenna,h1,h2", rows, 5)
    assert np.allclose(played(scenario(file, subcarriers=8, axes=axes)), band)
    short = table(f"packet,{heading},antenna,h1,h2", rows[1:], 5)
    assert "lacks a row" in refusal(scenario, short, subcarriers=8, axes=axes)


@pytest.mark.parametrize("is_wide", [False, True])
@pytest.mark.parametrize(("heading", "per_second"), [("delay", 1), ("Delay (ns)", 1e9), ("t", 1)])
def test_a_column_gives_each_rows_delay(scenario, heading, per_second, is_wide):
    gains, delays = drawn(3, 3, 2, 2), seconds(np.random.default_rng(6).random((3, 3, 1, 1)))
    gains[1, 2] = 0
    paths = [
        (d, p, delays[d, p].item() * per_second) for d, p in np.ndindex(3, 3) if gains[d, p].any()
    ]
    if is_wide:
        rows = [(d, late, *gains[d, p].T.ravel()) for d, p, late in paths]
    else:
        rows = [(d, late, m, *gains[d, p, m]) for d, p, late in paths for m in (0, 1)]
    others = "h1_0,h1_1,h2_0,h2_1" if is_wide else "antenna,h1,h2"
    made = scenario(table(f"channel,{heading},{others}", rows, 7), path_delays=heading)
    assert np.allclose(played(made), response(gains, delays), atol=1e-6)


def test_listed_delays_follow_the_numbers_of_the_paths(scenario):
    gains, delays = drawn(1, 4, 2, 2), seconds([0, 0.5, 1.5, 3])
    file = table("tap,antenna,h1,h2", [(p, m, *gains[0, p, m]) for p, m in np.ndindex(4, 2)], 8)
    made = scenario(file, axes="path,antenna", path_delays=delays)
    assert np.allclose(played(made), response(gains, delays))


def test_halves_of_a_row_are_among_the_readings_offered(read):
    both = drawn(40, 3, 2)
    by_antenna, by_user = both.reshape(40, 6), both.swapaxes(1, 2).reshape(40, 6)
    halves = (np.c_[each.real, each.imag] for each in (by_antenna, by_user))
    for n, stored in enumerate([*halves, by_antenna.view(float)]):
        with pytest.raises(twrc.InputError) as caught:
            read(mat(H=stored))
        readings = [read(mat(H=stored), **how) for how in offered(str(caught.value))]
        assert np.array_equal(readings[n].h2, both[..., 1])


@pytest.mark.parametrize(
    ("shape", "path", "antenna"),
    [((1, 8, 1, 4, 5, 3), 4, 1), ((1, 1, 8, 1, 4, 5, 3), 5, 2), ((6, 4, 2, 1, 5, 1), 4, 1)],
)
def test_the_first_reading_offered_for_sionna_has_its_paths(
    cli, write, scenario, shape, path, antenna
):
    file = {"a": drawn(*shape), "tau": seconds(np.arange(5)).reshape(1, 1, 5)}
    name = write(saved(np.savez, **file))
    readings = offered(cli("channels", name)[2])
    assert readings[0]["axes"].split(",").index("path") == path
    assert scenario(file, path_delays="tau", **readings[0]).series.antennas == shape[antenna]
    for how in readings:
        flags = itertools.chain(*((f"--{key}", value) for key, value in how.items()))
        assert cli("channels", name, *flags)[0] == 0


def test_a_feitcsi_log_is_called_one(read):
    header = bytearray(272)
    header[:2], header[46:48], header[52] = (4 * 2 * 56).to_bytes(2, "little"), (2, 1), 56
    with pytest.raises(twrc.InputError, match="FeitCSI log: read it with CSIKit"):
        read(bytes(header) + bytes(range(224)) * 2, "log.csi")


def test_zero_forcing_runs_where_both_terminals_have_a_null(write):
    file = write(saved(np.save, drawn(1, 1, 3, 2) * [[[1]], [[-1]]]))
    link = twrc.Scenario(channel=file, axes=PATHS, path_delays="0,1us", subcarriers=8, scheme="zf")
    both = np.delete(played(link)[0], 4, axis=0)
    others = twrc.beamform(twrc.Channel(both[..., 0], both[..., 1]), link.powers, "zf")
    assert theory_of(link)["r21"] == pytest.approx(others.r21.sum() / 8)


@pytest.mark.parametrize("cell", ['"1,250"', "n/a", "about 3"])
def test_a_delay_that_is_no_plain_number_is_refused_by_its_line(scenario, cell):
    file = f"delay_ns,h1,h2\n0,1j,0.5\n{cell},0.5,1j\n"
    assert "line 3" in refusal(scenario, file, path_delays="delay_ns")


def test_the_axes_offered_for_sionnas_response_work(scenario):
    band = response(drawn(3, 2, 4, 2), seconds([0.1, 0.8], 16), 16)
    file = {"h_freq": band.transpose(2, 3, 0, 1)[None, None, :, None]}
    how = offered(refusal(scenario, file, subcarriers=16))[0]
    assert np.allclose(abs(played(scenario(file, subcarriers=16, **how))), abs(band))


@pytest.mark.parametrize(
    ("heading", "labels", "told"),
    [("position", "AABB", "rename it to channel"), ("path", "0101", "repeats a path")],
)
def test_the_paths_of_two_draws_do_not_pass_for_one(scenario, heading, labels, told):
    rows = "".join(f"{label},{n}e-7,1j,0.5\n" for n, label in enumerate(labels))
    assert told in refusal(scenario, f"{heading},delay,h1,h2\n{rows}", path_delays="delay")
    assert len(played(scenario(f"channel,delay,h1,h2\n{rows}", path_delays="delay"))) == 2

"""The block files and the examples."""

import contextlib
import inspect
import os
import re
import select
import socket
import subprocess
import sys
from pathlib import Path

import matplotlib
import numpy as np
import pytest
import yaml
from gnuradio import blocks, gr
from mako.template import Template

import twrc
from support import Room, background, twrc_command, wait_until
from twrc.cli.grc import has_no_working_terminal
from twrc.compat.relays.decoding import XOR_PROTOCOLS
from twrc.phy.channels.tdl import PROFILES
from twrc.phy.coding import CODES
from twrc.testbed.experiments.demo import free_address
from twrc.testbed.phy import slots
from twrc.theory.schemes import SCHEMES

ROOT = Path(__file__).parents[2]
QT6 = Path(sys.prefix, "qt6")
DEFINITIONS = [yaml.safe_load(path.read_text()) for path in sorted(ROOT.glob("grc/*.yml"))]
TESTBED_NODES = "twrc_ofdm_relay", "twrc_ofdm_terminal"
OFFSCREEN = {"QT_QPA_PLATFORM": "offscreen", "XDG_CONFIG_HOME": os.devnull}
OFFSCREEN["MPLCONFIGDIR"] = matplotlib.get_cachedir()  # or each run would list the fonts anew
# Opens a Qt example without its event loop, moves its controls, and prints what it then shows.
DRIVER = """
import sys, time, {name} as example
application = example.Qt.QApplication([])
top = example.{name}()
top.start()
if hasattr(top, "flowgraph_started"):  # in later releases, its probes wait for this
    top.flowgraph_started.set()
def wait_for(condition):
    deadline = time.monotonic() + 100
    while not condition():
        assert time.monotonic() < deadline
        application.processEvents()
        time.sleep(0.05)
{steps}
top.stop(); top.wait()
"""


def versions_of(*names, today=True):
    """Runs a test on today's examples, and on each release's where that was saved otherwise.

    Between the first release and the last, they are left to the validation.
    """
    found = sorted(ROOT.glob("tests/data/released/*/examples"))
    folders = {each.parent.name: each for each in (found[0], found[-1], *found[1:-1])}
    files = {}
    for name in names:
        for version, folder in (({"today": ROOT / "examples"} if today else {}) | folders).items():
            if (path := folder / name).exists():
                marks = [pytest.mark.long] * (folder in found[1:-1])
                case = pytest.param(path, id=f"{name}-{version}", marks=marks)
                files.setdefault(path.read_bytes(), case)
    return pytest.mark.parametrize("example", files.values())


def compiled(example, folder):
    done = twrc_command("grc", example, "--compile", folder)
    assert done.returncode == 0, done.stdout + done.stderr
    # A Python Module block gets a file too, whose name goes on from the flowgraph's.
    return min(folder.glob("twrc_*.py"), key=lambda path: len(path.name))


def output_of(*arguments, may_warn="", **options):
    done = subprocess.run(
        [sys.executable, *arguments],
        capture_output=True,
        text=True,
        timeout=200,
        env=os.environ | OFFSCREEN,
        stdin=subprocess.DEVNULL,
        **options,
    )
    assert done.returncode == 0, done.stderr
    assert "Traceback" not in done.stderr
    assert "twrc: " not in done.stderr.replace(may_warn, "")
    assert "install matplotlib" not in done.stdout + done.stderr
    return done.stdout


def drive(example, folder, steps):
    script = compiled(example, folder)
    return output_of("-c", DRIVER.format(name=script.stem, steps=steps), cwd=folder)


def test_the_scenario_block_has_every_setting():
    printed = output_of(ROOT / "gr-twrc/scenario_block.py")
    assert printed == (ROOT / "grc/twrc_scenario.block.yml").read_text()


def test_the_network_follows_its_controls(tmp_path):
    steps = """
from gnuradio import twrc
scene = top.view._scene
for change in ({}, {"pairs": 1, "terminal_antennas": 2}, {"scheme": "plain-mr", "snr_db": 5}):
    for name, value in change.items():
        getattr(top, "set_" + name)(value)
    theory = twrc.simulate(top.scenario, symbols=100).theory
    wait_for(lambda: abs((scene.theory or [0])[0] - theory["r21"]) < 1e-3)
    wait_for(lambda: scene.trail and abs(scene.trail[-1][1] - theory["r12"]) < 0.02)
print("followed")"""
    assert "followed" in drive(ROOT / "examples/22_network.grc", tmp_path, steps)


def test_a_system_from_a_python_module_follows_its_control(tmp_path):
    steps = """
from gnuradio import twrc
scene = top.view._scene
for direct_db in (-7, 5):
    top.set_direct_db(direct_db)
    theory = twrc.simulate(system=example.mine.tdbc, direct_db=direct_db, antennas=1, snr_db=20,
                           symbols=100).theory
    wait_for(lambda: abs((scene.theory or [0])[0] - theory.r21) < 1e-3)
    wait_for(lambda: scene.trail and abs(scene.trail[-1][1] - theory.r12) < 0.02)
    print(theory.r21)"""
    weak, strong = map(float, drive("28_own_system", tmp_path, steps).split()[-2:])
    assert strong > weak + 0.1


def test_the_wideband_example_follows_its_slider(tmp_path):
    steps = """
import numpy
from gnuradio import blocks
top.stop(); top.wait()
sinks = [blocks.vector_sink_f(64) for _ in range(2)]
for port, sink in enumerate(sinks):
    top.connect((top.meter, port), sink)
top.start()
def latest():
    frames = min(len(sink.data()) for sink in sinks) // 64
    return [numpy.reshape(sink.data(), (-1, 64))[frames - 1] for sink in sinks]
wait_for(lambda: all(sink.data() for sink in sinks) and numpy.ptp(latest()[1]) > 3)
print(numpy.std(numpy.subtract(*latest())))
top.set_delay_spread_ns(0)
wait_for(lambda: numpy.ptp(latest()[1]) < 1e-3)"""
    assert float(drive("23_wideband", tmp_path, steps).split()[-1]) < 1


def test_every_block_has_a_file():
    made = re.findall(r"twrc\.(\w+)", " ".join(e["templates"].get("make", "") for e in DEFINITIONS))
    for name in twrc.__all__:
        value = getattr(twrc, name)
        if inspect.isclass(value) and re.search(
            r"\.(blocks|compat|flowgraphs)\.", value.__module__
        ):
            assert name in made


@pytest.mark.parametrize("definition", DEFINITIONS, ids=lambda each: each["id"])
def test_a_block_file_builds_its_block_and_its_callbacks_work(definition, tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)
    (tmp_path / "channels.csv").write_text("h1,h2\n" + "1,2j\n" * 4)
    if definition["id"] == "twrc_air_radio":  # it connects at once, so only to a port of our own
        next(each for each in definition["parameters"] if each["id"] == "address")["default"] = (
            free_address()
        )
    if "need_qt_gui" in definition.get("flags", []):
        pytest.skip("it needs a window, and an example has one")
    texts = {
        each["id"]: repr(each["default"])
        if each["dtype"] in ("string", "file_open", "file_save")
        else each["default"]
        for each in definition["parameters"]
    }

    def evaluate(template, **names):
        return eval(
            Template(template).render(**texts), {"twrc": twrc, "blocks": blocks, "gr": gr, **names}
        )

    values = {name: evaluate(text) for name, text in texts.items()}
    assert all(evaluate(check[2:-1].strip(), **values) for check in definition.get("asserts", []))
    assert all(each["label"] in definition["documentation"] for each in definition["parameters"])
    if "value" in definition:
        assert evaluate(definition["value"][2:-1].strip(), **values) is not None
        return
    block = evaluate(definition["templates"]["make"])
    for callback in definition["templates"].get("callbacks", []):
        evaluate("block." + callback, block=block)


@versions_of("01_first_link.grc")
def test_first_link(example, tmp_path):
    rates = re.findall(r"theory (\S+), measured (\S+)", output_of(compiled(example, tmp_path)))
    assert len(rates) == 2
    assert all(float(a) == pytest.approx(float(b), abs=0.01) for a, b in rates)


@pytest.mark.parametrize(
    ("folder", "theory", "measured"),
    [
        (
            "examples",
            "(top.view._scene.theory or [0])[0]",
            "[(0, 0), *top.view._scene.trail][-1][1]",
        ),
        (
            "tests/data/released/0.1.0/examples",
            "top.theory_21.offset()",
            "top.measured_12.offset()",
        ),
    ],
    ids=["today", "0.1.0"],
)
def test_live_link_follows_its_controls(folder, theory, measured, tmp_path):
    steps = f"""
top.set_snr_db(12); top.set_rho(0.8); top.set_alpha(0.3); top.set_scheme("mr")
from gnuradio import twrc
best = twrc.beamform(twrc.Channel.correlated(4, 0.8), twrc.Powers(*[10**1.2] * 3), "mr", 0.3)
wait_for(lambda: abs({theory} - best.r21) < 1e-6)
wait_for(lambda: abs({measured} - best.r12) < 0.02)
print("followed")"""
    assert "followed" in drive(ROOT / folder / "02_live_link.grc", tmp_path, steps)


def test_the_live_view_first_opens_whole_and_draws_the_measured_point(tmp_path, monkeypatch):
    monkeypatch.setenv("QT_FONT_DPI", "64")  # the screen without a display has only 800 by 600
    steps = """
top.show()
wait_for(lambda: len(top.view._scene.trail) > 2)
widget = top.view.qwidget()
picture = widget.grab().toImage()
region = [(x, y) for x in range(widget.width() // 2) for y in range(200)]
red = sum(picture.pixelColor(x, y).name() == "#d00000" for x, y in region)
print(widget.visibleRegion().boundingRect().height() == widget.height(), red)"""
    whole, red = drive("02_live_link", tmp_path, steps).split()[-2:]
    assert (whole, int(red) > 20) == ("True", True)


@pytest.mark.parametrize("binding", ["PyQt5", "PyQt6"])
def test_the_live_view_takes_the_running_binding_of_qt(binding):
    if binding == "PyQt6" and not QT6.exists():
        pytest.skip(f"PyQt6 is not in {QT6}, where .ci/run puts it")
    script = f"""
import sys; sys.path[:0] = {[str(QT6)] * (binding == "PyQt6")}
from {binding} import QtWidgets
import twrc
from twrc.blocks.pmts import to_pdu, to_pmt
application, view = QtWidgets.QApplication([]), twrc.LiveView()
outline = dict(outline21=(0, 1), outline12=(1, 0))
view.handle_relay(to_pmt(dict(pairs=1, scheme="mr", r21=1, r12=1, **outline)))
for handle in (view.handle_s1, view.handle_s2):
    handle(to_pmt(dict(rate=1.0))); handle(to_pdu(b"hello"))
(layout := QtWidgets.QVBoxLayout(window := QtWidgets.QWidget())).addWidget(view.qwidget())
window.show(); view.qwidget()._refresh()
picture = window.grab().toImage()
seen = {{picture.pixelColor(x, y).name() for x in range(0, 500, 2) for y in range(300)}}
print(view.error, "#d00000" in seen, *{{x[:5] for x in sys.modules if x.startswith("PyQt")}})"""
    assert output_of("-c", script).split() == ["None", "True", binding]


def test_without_a_session_bus_gnome_terminal_is_passed_over(tmp_path, monkeypatch):
    for name in ("gnome-terminal.wrapper", "xterm"):
        (tmp_path / name).touch(0o755)
    (tmp_path / "x-terminal-emulator").symlink_to("gnome-terminal.wrapper")
    monkeypatch.setattr(os, "environ", {"PATH": str(tmp_path)})
    names = ("x-terminal-emulator", "missing", "xterm")
    assert list(map(has_no_working_terminal, names)) == [True, True, False]
    (tmp_path / "dbus-launch").touch(0o755)
    assert not has_no_working_terminal("x-terminal-emulator")


def test_a_stock_modem_crosses_the_relay(tmp_path):
    steps = """
import numpy
from gnuradio import blocks
top.stop(); top.wait()
top.connect(top.sync, sink := blocks.vector_sink_c())
top.start()
wait_for(lambda: len(sink.data()) > 30_000)
print(numpy.mean(numpy.array(sink.data()[20_000:]) ** 4).real)"""
    # QPSK's fourth power is -1 whatever the data, and noise or a wrong timing averages it away.
    assert float(drive("14_stock_modem", tmp_path, steps).split()[-1]) < -0.8


def test_udp_crosses_both_ways(tmp_path):
    script = compiled("15_udp", tmp_path)
    port = int(free_address().rpartition(":")[2])
    with contextlib.ExitStack() as stack:
        stack.enter_context(
            background(script.stem, "--port", port, cwd=tmp_path, env=os.environ | OFFSCREEN)
        )
        ends = [stack.enter_context(socket.socket(type=socket.SOCK_DGRAM)) for _ in range(2)]

        def crosses(sender, payload):
            ends[sender].sendto(payload, ("127.0.0.1", port + sender))
            while select.select([ends[1 - sender]], [], [], 1)[0]:
                if ends[1 - sender].recv(65536) == payload:
                    return True
            return False

        wait_until(lambda: all([crosses(0, b"from one"), crosses(1, b"from two")]))
        wait_until(lambda: crosses(0, bytes(range(256)) * 20))


def test_without_the_air_the_emulated_terminal_says_what_to_start(tmp_path):
    script = compiled("09_terminal_emulated", tmp_path)
    options = {"cwd": tmp_path, "stderr": subprocess.PIPE, "text": True}
    options["env"] = os.environ | OFFSCREEN
    with background(script.stem, "--address", free_address(), **options) as node:
        assert any("twrc testbed air" in line for line in node.stderr)


@pytest.mark.parametrize("path", sorted(ROOT.glob("examples/*.grc")), ids=lambda path: path.stem)
def test_every_example_says_on_its_canvas_how_to_use_it(path):
    (note,) = (each for each in yaml.safe_load(path.read_text())["blocks"] if each["id"] == "note")
    assert "(F6)" in note["parameters"]["comment"]


@pytest.mark.parametrize(
    ("example", "change"),
    [("16_two_pairs", "antennas(6)"), ("17_mimo_terminals", "terminal_antennas(3)")],
)
def test_the_network_examples_show_measured_beside_theory(example, change, tmp_path):
    steps = f"""
top.set_{change}
theory, scene = example.twrc.simulate(top.scenario, symbols=100).theory, top.view._scene
wait_for(lambda: abs((scene.theory or [0])[0] - theory.r21) < 1e-3)
wait_for(lambda: scene.trail and abs(scene.trail[-1][1] - theory.r12) < 0.02)
print("followed")"""
    assert "followed" in drive(example, tmp_path, steps)


@versions_of("16_two_pairs.grc", "17_mimo_terminals.grc", today=False)
def test_the_network_blocks_meet_theory(example, tmp_path):
    rates = re.findall(r"gets (\S+)", output_of(compiled(example, tmp_path), cwd=tmp_path))
    h = np.array([[c.h1, c.h2] for c in (twrc.Channel.correlated(seed=n) for n in (1, 2))])
    theory = twrc.beamform_pairs(h, twrc.Powers(10, 10, 10)).rates.ravel()
    if "mimo" in example.name:
        best = twrc.beamform_mimo(*h.transpose(1, 2, 0), twrc.Powers(100, 100, 100))
        theory = [best.r21, best.r12]
    assert np.array(rates, float) == pytest.approx(theory, abs=0.01)


@versions_of("03_solve_and_simulate.py")
def test_script(example):
    rates = re.findall(r"theory (\S+), measured (\S+)", output_of(example))
    assert len(rates) == 4
    assert all(float(a) == pytest.approx(float(b), abs=0.01) for a, b in rates)


@versions_of("04_constellations.grc")
def test_constellations(example, tmp_path):
    steps = """
top.set_snr_db(30); top.set_rho(0.2)
wait_for(lambda: top.after.nitems_written(0) > 1e5 and top.link.relay.beamformer().r21 > 4)
print("followed")"""
    assert "followed" in drive(example, tmp_path, steps)


def test_the_packet_example_shows_what_was_typed(tmp_path):
    steps = """
top.set_text("Grüße")
scene = top.view._scene
wait_for(lambda: scene.packets.get("s2", "  ")[1] == "'Grüße'" and "s1" in scene.packets)
wait_for(lambda: scene.trail and abs(scene.trail[-1][0] - scene.theory[0]) < 0.1)
print(scene.packets["s1"][1])"""
    assert "Hello from S2" in drive("05_packets", tmp_path, steps)


@versions_of("05_packets.grc", today=False)
def test_packets(example, tmp_path):
    printed = output_of(compiled(example, tmp_path))
    as_hex = "0.1.0" in example.parts
    for greeting in ("Hello from S1", "Hello from S2"):
        assert printed.count(greeting.encode().hex(" ") if as_hex else greeting) == 1


@versions_of("10_terminal_uhd.grc", "11_relay_uhd.grc")
def test_uhd_examples_run_on_stand_ins(example, tmp_path):
    room, heard = Room(), [[], [], []]
    room.start_terminal(0, packets=0)  # idle like the example, which can then cancel the echo
    listen = room.medium.listen
    room.medium.listen = lambda n, until: heard[n].append(listen(n, until)) or heard[n][-1]
    room.run(20)
    np.save(
        tmp_path / "heard.npy",
        np.hstack([each.samples for each in heard[2 * ("relay" in example.name)]]),
    )
    name = compiled(example, tmp_path).stem
    script = f"""
import sys; sys.path.append({str(ROOT / "tests")!r})
import numpy, twrc, stand_in_usrp as radio, {name} as example
heard = numpy.load("heard.npy")
sink = radio.install(heard, [radio.rx_time(0, 0)])
application = hasattr(example, "Qt") and example.Qt.QApplication([])
top = example.{name}()
twrc.run(top, 100, lambda: len(sink.ports[0].data()) > 50_000)
print("tagged", sum(str(tag.key) == "tx_time" for tag in sink.ports[0].tags()))"""
    printed = output_of("-c", script, cwd=tmp_path)
    assert int(re.search(r"tagged (\d+)", printed)[1]) >= 14


@versions_of("09_terminal_emulated.grc")
def test_the_emulated_terminal_joins_the_other_nodes(example, tmp_path):
    script, address = compiled(example, tmp_path), free_address()
    with contextlib.ExitStack() as stack:
        for words in (["air"], ["relay"], ["terminal", "--terminal", 2]):
            stack.enter_context(background("twrc", "testbed", *words, "--air", address))
        options = {"cwd": tmp_path, "stdout": subprocess.PIPE, "text": True}
        options["env"] = os.environ | OFFSCREEN
        node = stack.enter_context(background(script.stem, "--address", address, **options))
        assert any("122 bytes" in line for line in node.stdout)


@pytest.mark.parametrize(
    "choice", [{"own_scheme": "mine.matched"}, {"scheme": "beside.py:matched", "own_scheme": ""}]
)
def test_a_flowgraph_with_a_function_for_mr_gives_the_built_in_results(tmp_path, choice):
    source = "import twrc\ndef matched(c, p): return 3 * twrc.beamform(c, p, 'mr').matrix\n"
    (tmp_path / "beside.py").write_text(source)
    flowgraph = yaml.safe_load(
        (ROOT / "tests/data/released/0.1.0/examples/01_first_link.grc").read_text()
    )
    next(b for b in flowgraph["blocks"] if b["id"] == "twrc_relay")["parameters"] |= choice
    module = {"name": "mine", "id": "epy_module", "parameters": {"source_code": source}}
    flowgraph["blocks"].append(module | {"states": {"state": "enabled"}})
    (tmp_path / "own.grc").write_text(yaml.safe_dump(flowgraph, sort_keys=False))
    assert twrc_command("grc", tmp_path / "own.grc", "--compile", tmp_path).returncode == 0
    printed = output_of("twrc_first_link.py", cwd=tmp_path)

    link = ROOT / "tests/data/released/0.1.0/examples/01_first_link.grc"
    script = compiled(link, tmp_path / "mr")
    script.write_text(script.read_text().replace("'optimal'", "'mr'"))
    assert printed == output_of(script)
    assert "theory 0.9789" in printed  # half of MRR-MRT's 1.957772


def test_the_own_scheme_example_stays_under_the_optimum(tmp_path):
    printed = output_of(ROOT / "examples/12_own_scheme.py", cwd=tmp_path)
    rates = np.array(re.findall(r"theory (\S+), measured (\S+)", printed), float).reshape(7, 3, 2)
    assert rates[..., 1] == pytest.approx(rates[..., 0], abs=4 * 2 / np.sqrt(200_000))
    assert np.all(rates[:, 2, 0] > 0.6 * rates[:, 0, 0])
    assert (tmp_path / "own_scheme/sum_rate.png").exists()


@pytest.mark.parametrize(
    ("parameter", "table"),
    [
        ("scheme", [name for name in SCHEMES if name not in ("eigen", "select")]),  # for networks
        ("profile", PROFILES),
        ("code", CODES),
        ("protocol", XOR_PROTOCOLS),
    ],
)
def test_companion_offers_every_entry_of_a_table(parameter, table):
    by_hand = (each for each in DEFINITIONS if each["id"] != "twrc_scenario")
    if parameter == "protocol":
        by_hand = (each for each in by_hand if each["id"] not in TESTBED_NODES)
    offers = [p for each in by_hand for p in each["parameters"] if p["id"] == parameter]
    assert offers
    assert set().union(*(offer["options"] for offer in offers)) == set(table)
    assert all(set(table) - set(offer["options"]) <= {"common"} for offer in offers)  # needs a band


@pytest.mark.parametrize("node", TESTBED_NODES)
def test_companion_offers_the_testbeds_protocols(node):
    (parameters,) = (each["parameters"] for each in DEFINITIONS if each["id"] == node)
    assert [p["options"] for p in parameters if p["id"] == "protocol"] == [list(slots.PROTOCOLS)]

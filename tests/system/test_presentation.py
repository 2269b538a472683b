"""A system as tables and as a picture."""

import pytest

import twrc


@pytest.fixture
def system():
    system = twrc.System()
    system.add_node("A", power_db=3)
    system.add_node("<b>$R$", antennas=4)
    system.add_node("B")
    system.add_link("A", "<b>$R$", gain_db=-7)
    system.add_link("<b>$R$", "B", channel=[1, 2, 3, 4], reciprocal=False)
    system.add_flow("A", "B")
    system.slots = [{"A": twrc.Send()}, twrc.Slot({"<b>$R$": twrc.Amplify(0, weights=[2])}, 1.5, 3)]
    return system


def test_it_prints_its_nodes_links_and_slots(system):
    rows = [" ".join(line.split()) for line in str(system).splitlines()]
    expected = [
        "Nodes",
        "A 1 3 B",
        "<b>$R$ 4 the SNR -",
        "Links",
        "A <-> <b>$R$ -7 drawn",
        "<b>$R$ -> B 0 given",
        "Slots",
        "0 1 0 A Send()",
        "1 1.5 3 <b>$R$ Amplify(0, weights=[2])",
    ]
    assert [row for row in rows if row in expected] == expected


def test_a_notebook_gets_three_tables_in_which_names_stay_text(system):
    html = system._repr_html_()
    assert html.count("<table") == 3
    assert "&lt;b&gt;" in html
    assert "<b>$R$" not in html


def test_a_large_system_prints_briefly_and_is_not_drawn(system):
    for number in range(97):
        system.add_node(f"J{number}")
        system.slots[0][f"J{number}"] = twrc.Send()
    assert "And 76 more." in str(system)
    assert "A, J0, ..., J96" in str(system)
    assert len(str(system).splitlines()) < 60
    with pytest.raises(twrc.InputError, match="up to 24 nodes, not 100"):
        system.plot()


def test_the_picture_shows_each_node_link_flow_and_action(system, tmp_path):
    links, slots = system.plot(tmp_path / "system.png").axes
    assert (tmp_path / "system.png").read_bytes().startswith(b"\x89PNG")
    assert {"A", "B", "-7 dB"} <= {text.get_text() for text in links.texts}
    assert sum(hasattr(text, "arrow_patch") for text in links.texts) == 3
    actions = {text.get_position(): text.get_text().replace("\n", " ") for text in slots.texts}
    assert actions == {(0, 0): "Send", (1, 1): "Amplify(0, weights=[2])"}


def test_a_picture_that_cannot_be_saved_says_where(system, tmp_path):
    with pytest.raises(twrc.InputError, match=r"can't save the picture as .*missing"):
        system.plot(tmp_path / "missing" / "system.png")

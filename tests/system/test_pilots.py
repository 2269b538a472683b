"""Pilots that reach a receiver together are orthogonal."""

import numpy as np
from random_systems import random_plan

import twrc
from twrc.system.pilots import PilotPlan
from twrc.system.routes import Routes


def test_pilots_are_orthogonal_wherever_sources_meet():
    meetings = 0
    for seed in range(100):
        routes = Routes(random_plan(seed).system(), has_pilots=True)
        plan = PilotPlan([routes])
        frame = twrc.Frame(64, plan.fewest)
        deliveries = [each for flow in routes.deliveries.values() for each in flow]
        for pickup in (x for delivery in deliveries for x in routes.pickups(delivery)):
            sources = [x for x in routes.sources_in(pickup.node, pickup.slots) if x.has_pilots]
            pilots = np.vstack([plan.sent(frame, source) for source in sources])
            assert len(pilots) == sum(routes.nodes[x.node].antennas for x in sources)
            correlations = pilots @ pilots.conj().T / frame.pilots
            assert abs(correlations - np.eye(len(pilots))).max() < 1e-6, seed
            meetings += len(sources) > 1
    assert meetings > 50


def test_sources_that_never_meet_share_their_pilots():
    system = twrc.System()
    for source, destination in ("AB", "CD", "EF"):
        system.add_node(source, 2)
        system.add_node(destination)
        system.add_link(source, destination)
        system.add_flow(source, destination)
    system.slots = [dict.fromkeys("ACE", twrc.Send())]
    assert PilotPlan([Routes(system, has_pilots=True)]).count == 2
    system.add_link("A", "D")
    assert PilotPlan([Routes(system, has_pilots=True)]).count == 4

"""What the candidates of a placement share must not change any one's answer."""

import numpy as np
import pytest

import harmonix
from harmonix.compliance.states.state import State
from harmonix.design.plant import Plant
from harmonix.design.scope import Scope
from harmonix.design.search.reduced.load_flows import _stand_in
from harmonix.design.search.reduced.resonance_guard import _driving_point_ohm
from harmonix.design.search.reduced.sampling import share_grid
from harmonix.studies.solution import solve_penetration
from tests.support.cases import CASES


def test_shared_samples_are_the_solutions_with_every_stand_in():
    plant = Plant(Scope(harmonix.load_case(CASES / "thirteen-bus-plant.yaml")))
    (scenario,) = plant.without([])
    for buses in (["7"], ["7", "12"], ["12", "10", "7"]):
        places = [plant.place(bus) for bus in buses]
        samples = plant.load_flows.samples(State(scenario), places)
        network = samples[0].fundamental.network
        is_real = [network.elements[owner].name[0] != "\0" for owner in network.terminals.owners]
        for sample, shares in zip(samples, share_grid(places), strict=True):
            loads = {f"\0{at.bus}": _stand_in(at, share) for at, share in zip(places, shares)}
            volts, amps = solve_penetration(scenario.changed({"loads": loads})).parts
            np.testing.assert_allclose(sample.parts[0], volts, rtol=1e-8, atol=1e-6)
            np.testing.assert_allclose(
                sample.parts[1][is_real], amps[is_real], rtol=1e-8, atol=1e-6
            )


@pytest.mark.parametrize("count", [1, 2, 3])
def test_the_impedance_with_the_other_banks_closed_is_that_of_the_inverse(count):
    random = np.random.default_rng(count)
    ohms, siemens = random.normal(size=(count, count, 2)) @ [1, 1j], 1j * random.normal(size=count)
    for port in range(count):
        others = np.diag(siemens * (np.arange(count) != port))
        expected = np.linalg.inv(np.linalg.inv(ohms) + others)[port, port]
        assert _driving_point_ohm(ohms, siemens, port) == pytest.approx(expected, rel=1e-10)

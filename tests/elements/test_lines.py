import numpy as np
import pytest
from pytest import approx
from scipy import integrate, special

import harmonix
from harmonix.elements.lines.geometry import MU_0, earth_return, solid_wire
from harmonix.elements.lines.line_laws import series_per_km, shunt_per_km
from tests.support.cases import case_of, line, ohms, problems, text_of

MILE = 1.609344
ACSR_556 = {"gmr_ft": 0.0313, "r_ohm_per_mi": 0.1859, "diameter_in": 0.927}
ACSR_4_0 = {"gmr_ft": 0.00814, "r_ohm_per_mi": 0.592, "diameter_in": 0.563}
POLE_601 = [
    *({"x_ft": x, "height_ft": 28} | ACSR_556 for x in (2.5, 0, 7)),
    {"x_ft": 4, "height_ft": 24} | ACSR_4_0,
]
CABLE_606 = {
    "height_ft": -4, "gmr_ft": 0.0171, "r_ohm_per_mi": 0.41, "diameter_in": 0.567,
    "screen_diameter_in": 1.29 - 0.0641, "screen_r_ohm_per_mi": 14.8722 / 13, "strands": 13,
    "strand_gmr_ft": 0.00208, "insulation_diameter_in": 1.06, "insulation_in": 0.22,
    "permittivity": 2.3,
}  # fmt: skip
TAPE_607 = {
    "x_ft": 0, "height_ft": -4, "gmr_ft": 0.0111, "r_ohm_per_mi": 0.97, "diameter_in": 0.368,
    "screen_diameter_in": 0.875, "screen_r_ohm_per_mi": 4.2786, "insulation_diameter_in": 0.82,
    "insulation_in": 0.22, "permittivity": 2.3,
}  # fmt: skip
COPPER_1_0 = {"x_in": 3, "gmr_ft": 0.01113, "r_ohm_per_mi": 0.607, "diameter_in": 0.368}


def feeder(**fields):
    fields = {"from": "S", "to": "B", "length_km": 1} | fields
    return case_of(
        buses={"B": {"kv": 10}}, sources={"grid": {"bus": "S", "ideal": True}}, lines={"L": fields}
    )


def per_mile(law, order=1, **fields):
    constants = feeder(**fields)._sections["lines"]["L"].constants(60)
    return law(np.array([float(order)]), constants)[0] * MILE


def upper(matrix):
    return matrix[np.triu_indices(len(matrix))]


def test_overhead_geometry_gives_the_published_configuration_601():
    fields = {"conductors": POLE_601, "earth_model": "simplified_carson"}
    z = [0.3465 + 1.0179j, 0.1560 + 0.5017j, 0.1580 + 0.4236j, 0.3375 + 1.0478j, 0.1535 + 0.3849j, 0.3414 + 1.0348j]  # fmt: skip
    assert upper(per_mile(series_per_km, **fields)) == approx(z, abs=2e-4)
    microsiemens = [6.2998, -1.9958, -1.2595, 5.9597, -0.7417, 5.6386]
    assert upper(per_mile(shunt_per_km, **fields)).imag * 1e6 == approx(microsiemens, rel=2e-3)


def test_cable_geometry_gives_the_published_configurations_606_and_607():
    cables = [CABLE_606 | {"x_ft": x} for x in (-0.5, 0, 0.5)]
    found = per_mile(series_per_km, conductors=cables, earth_model="simplified_carson")
    z = [0.7982 + 0.4463j, 0.3192 + 0.0328j, 0.2849 - 0.0143j, 0.7891 + 0.4041j, 0.3192 + 0.0328j, 0.7982 + 0.4463j]  # fmt: skip
    assert upper(found) == approx(z, abs=3e-4)
    # Kersting, Distribution System Modeling and Analysis, example 4.4: the same cable at 3 inches.
    neutral = {k: v for k, v in COPPER_1_0.items() if k != "x_in"} | {"x_ft": 0.25, "height_ft": -4}
    found = per_mile(
        series_per_km, conductors=[TAPE_607, neutral], phases="a", earth_model="simplified_carson"
    )
    assert found[0, 0] == approx(1.3219 + 0.6743j, abs=1e-3)


@pytest.mark.parametrize(
    ("hertz", "ohm_m", "across"), [(60, 100, 0), (3000, 10, 30), (6e4, 0.3, 12)]
)
def test_full_carson_matches_numerical_integration(hertz, ohm_m, across):
    gamma_squared = 2j * np.pi * hertz * MU_0 / ohm_m

    def integrand(x):
        return 2 * np.exp(-20 * x) * np.cos(across * x) / (x + np.sqrt(x**2 + gamma_squared))

    integral = integrate.quad(integrand, 0, 3, points=[1e-3, 0.1], complex_func=True, limit=400)[0]
    place = (np.array([hertz]), ohm_m, np.array([[across]]), np.array([[20]]))
    assert earth_return("carson", *place).item() == approx(
        np.log(np.hypot(20, across)) + integral, rel=1e-7
    )
    assert earth_return("deri", *place).item() == approx(
        earth_return("carson", *place).item(), rel=0.02
    )


def test_skin_effect_matches_the_kelvin_functions():
    dc, hertz = 5e-5, np.array([60.0, 3000.0])
    m = np.sqrt(2 * hertz * MU_0 / dc)
    expected = (
        1j
        * dc
        * m
        / 2
        * (special.ber(m) + 1j * special.bei(m))
        / (special.berp(m) + 1j * special.beip(m))
    )
    assert solid_wire(hertz, np.array([dc]))[:, 0] == approx(expected, rel=1e-8)


def test_skin_effect_keeps_the_given_resistance_and_grows_from_it():
    def z(order, skin):
        return per_mile(
            series_per_km, order, conductors=POLE_601[:1], phases="a", skin_effect=skin
        ).item()

    assert z(1, "bessel") == approx(z(1, "none"), rel=1e-10)
    assert (z(49, "bessel") - z(49, "none")).real > 0.1859


def test_a_distributed_untransposed_line_matches_a_ladder():
    data, count = {"conductors": POLE_601, "model": "nominal_pi", "length_km": 40 / 400}, 400
    names = ["S", *(f"N{k}" for k in range(count - 1)), "B"]
    ladder = case_of(
        buses={name: {"kv": 10} for name in names},
        sources={"grid": {"bus": "S", "ideal": True}},
        line_types={"T": data},
        lines={f"L{k}": {"from": names[k], "to": names[k + 1], "type": "T"} for k in range(count)},
    )
    exact = feeder(conductors=POLE_601, length_km=40)
    for sequence in ("positive", "zero", "b"):
        assert ohms(exact, "B", 43, sequence=sequence) == approx(
            ohms(ladder, "B", 43, sequence=sequence), rel=1e-4
        )


def test_an_explicit_neutral_that_is_grounded_at_both_ends_is_its_kron_reduction():
    fields = {"conductors": POLE_601, "model": "nominal_pi"}
    explicit = feeder(phases=["a", "b", "c", "ground"], **fields)
    assert ohms(explicit, "B", 9, sequence="a") == approx(
        ohms(feeder(**fields), "B", 9, sequence="a")
    )


def test_matrix_data_with_more_conductors_than_phases_is_reduced_at_each_frequency():
    case = feeder(
        phases="a", r_matrix_ohm_per_km=[[1], [0.1, 2]], x_matrix_ohm_per_km=[[1], [0.5, 1]]
    )
    assert ohms(case, "B", 5) == approx(1 + 5j - (0.1 + 2.5j) ** 2 / (2 + 5j))


def test_earth_return_correction_turns_matrix_data_into_carsons_at_any_order():
    fields = {"conductors": POLE_601[:3], "earth_model": "simplified_carson", "skin_effect": "none"}
    z = per_mile(series_per_km, **fields)
    earth = MU_0 * 60e3 * complex(np.pi / 4, np.log(658.5 * (100 / 60) ** 0.5))
    found = per_mile(
        series_per_km,
        17,
        r_matrix_ohm_per_mi=z.real.tolist(),
        x_matrix_ohm_per_mi=z.imag.tolist(),
        earth_r_ohm_per_km=earth.real,
        earth_x_ohm_per_km=earth.imag,
    )
    assert found == approx(per_mile(series_per_km, 17, **fields))


@pytest.mark.parametrize(
    ("fields", "factor"),
    [
        ({}, 1),
        ({"resistance_model": "constant_xr"}, 9),
        ({"resistance_model": "power_law", "resistance_exponent": 0.5}, 3),
        ({"resistance_model": "eddy", "eddy_pct": 2}, (1 + 0.02 * 81) / 1.02),
    ],
)
def test_resistance_models(fields, factor):
    assert ohms(feeder(**line("S", "B", **fields)), "B", 9) == approx(0.2 * factor + 3.6j)


def test_a_scenario_can_change_a_type():
    case = case_of(
        buses={"B": {"kv": 10}},
        line_types={"T": {"r1_ohm_per_km": 0, "x1_ohm_per_km": 1}},
        lines={"L": {"from": "S", "to": "B", "length_km": 2, "type": "T"}},
        scenarios={"new": {"line_types": {"T": {"x1_ohm_per_km": 3}}}},
    )
    assert harmonix.scan(case, buses=["B"], stop=1).tables["scan"]["x_ohm"] == approx([3, 7])


def test_impossible_geometry_is_refused():
    fields = {"from": "S", "to": "B", "length_km": 1, "conductors": [POLE_601[0]] * 3}
    assert (
        "conductor 2 lies inside conductor 1"
        in problems(text_of(buses={"B": {"kv": 10}}, lines={"L": fields}))[0]
    )

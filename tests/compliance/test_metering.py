"""What a meter at the PCC would see, and what a verdict rests on."""

from pathlib import Path

import pytest
from pytest import approx

import harmonix
from tests.support.cases import case_of, line, notes_of, problems, text_of, transformer

LOW = {"kv": 0.4}
OFF = {"in_service": False}
SPECTRA = {"s": {"orders": {5: 100}}}


def source(bus, amps):
    return {"bus": bus, "amps": amps, "spectrum": "s"}


def fifth_amps(scenario="base", **sections):
    """At PCC P, whose demand is 100 A."""
    sections["pcc"] = {"P": sections["pcc"] | {"demand_a": 100}}
    result = harmonix.check(case_of(spectra=SPECTRA, **sections))
    rows = result.tables["compliance"].where(quantity="current_harmonic", scenario=scenario)
    return rows["value"].tolist(), notes_of(result)


def two_units(tie, through, bus="S", **more):
    """A main-tie-main, whose halves draw 4 A and 2 A on the high side."""
    return fifth_amps(
        buses={"A": LOW, "B": LOW},
        transformers={"T1": transformer(to="A"), "T2": transformer(to="B")},
        switches={"tie": {"from": "A", "to": "B", "closed": tie}},
        current_sources={"a": source("A", 100), "b": source("B", 50)},
        pcc={"bus": bus, "through": through},
        **more,
    )


@pytest.mark.parametrize(
    ("tie", "through", "amps", "note"),
    [
        (True, "T1", 6, "also flows in transformers.T2"),
        (True, ["T1"], 3, ""),
        (False, ["T1", "T2"], 6, ""),
        (False, "T1", 4, "transformers.T2 is not counted"),
    ],
)
def test_through_counts_the_site_or_exactly_its_list(tie, through, amps, note):
    found, notes = two_units(tie, through)
    assert (
        found == approx([amps]) and note in notes and ("through as a list" in notes) == bool(note)
    )


def test_parallel_incomers_are_counted_on_the_low_side_and_a_neighbours_feeder_is_not():
    found, _ = fifth_amps(
        buses={"A": LOW, "N": LOW},
        transformers={
            "T1": transformer(to="A"),
            "T2": transformer(to="A"),
            "TN": transformer(to="N"),
        },
        current_sources={"a": source("A", 100), "n": source("N", 70)},
        pcc={"bus": "A", "through": "T1"},
    )
    assert found == approx([100])


def test_a_backup_feed_is_not_set_against_the_feeder():
    """Summing all that joins the bus to the site would give zero."""
    found, _ = fifth_amps(
        buses={"U": {"kv": 10}, "A": LOW},
        lines={"in": line("S", "U")},
        transformers={"T1": transformer(to="A") | {"from": "U"}, "backup": transformer(to="A")},
        current_sources={"a": source("A", 100)},
        pcc={"bus": "U", "through": "T1"},
    )
    assert found == approx([2], rel=0.05)


@pytest.mark.parametrize("through", ["T", None])
def test_a_pcc_is_not_in_use_while_the_site_runs_on_its_generator(through):
    case = case_of(
        buses={"Sec": LOW, "MCC": LOW},
        transformers={"T": transformer(to="Sec", magnetising_pct=1)},
        switches={"ATS": {"from": "Sec", "to": "MCC"}},
        machines={"G": {"bus": "MCC", "kva": 900, "xd_subtransient_pu": 0.15, "control": "slack"} | OFF},
        current_sources={"a": source("MCC", 20)},
        spectra=SPECTRA,
        pcc={"P": {"bus": "S", "demand_a": 50} | ({"through": through} if through else {})},
        scenarios={"standby": {"switches": {"ATS": {"closed": False}}, "machines": {"G": {"in_service": True}}}},
    )  # fmt: skip
    result = harmonix.check(case)
    assert set(result.tables["compliance"]["scenario"]) == {"base"}
    assert list(result.tables["pcc"]["current_row"])[1] == "not in use"
    assert "no PCC in use: scenario standby" in result.summary
    with pytest.raises(harmonix.InputError, match="in use"):
        harmonix.check(case, scenarios=["standby"])


def test_an_idle_site_with_a_long_cable_is_still_judged():
    found, _ = fifth_amps(
        "night",
        buses={"F": {"kv": 10}},
        lines={"cable": line("S", "F", length_km=20, c1_nf_per_km=400)},
        current_sources={"pv": source("F", 1), "others": source("S", 10)},
        pcc={"bus": "S", "through": "cable"},
        scenarios={"night": {"current_sources": {"pv": OFF}}},
    )
    assert found[0] > 0.5


def test_a_list_names_its_bad_member():
    sections = {"buses": {"L": LOW}, "transformers": {"T": transformer()}}
    for through, message in (
        (["T", "T9"], 'no element named "T9"'),
        (["T", "transformers.T"], "twice"),
    ):
        (problem,) = problems(text_of(pcc={"P": {"bus": "S", "through": through}}, **sections))
        assert message in problem and "pcc.P.through" in problem


def test_a_bank_lowers_the_demand_but_never_raises_it():
    def demand(kvar):
        case = case_of(
            sources={"grid": {"bus": "S", "sc_mva": 100, "x_over_r": 10, "holds_voltage": True}},
            loads={"D": {"bus": "S", "kw": 800, "kvar": 600, "spectrum": "s"}},
            capacitors={"C": {"bus": "S", "kvar": kvar}},
            spectra=SPECTRA,
            pcc={"P": {"bus": "S"}},
        )
        return harmonix.check(case).tables["pcc"]["demand_a"][0] * 10 * 3**0.5

    assert [demand(0), demand(600), demand(3000)] == approx([1000, 800, 1000])


def test_with_nowhere_to_judge_a_bank_can_fail_a_case_but_not_pass_it(cli):
    for amps, codes in ((1, (2, 0, 0, 2)), (400, (1, 1, 1, 0))):
        bank = {
            "bus": "S",
            "type": "detuned",
            "detuning_pct": 7,
            "kvar": 900,
            "rated_kv": 12,
            "steps": 2,
        }
        Path("p.yaml").write_text(
            text_of(filters={"B": bank}, current_sources={"a": source("S", amps)}, spectra=SPECTRA)
        )
        commands = (
            ["check"],
            ["report", "--no-remedies"],
            ["batch", "--jobs", 1],
            ["monte-carlo", "--samples", 1],
        )
        outcomes = [cli(name, "p.yaml", *options) for name, *options in commands]
        stepped = cli("design-filter", "p.yaml", "--method", "stepped", "--write", "n.yaml")
        assert tuple(outcome.code for outcome in outcomes) == codes
        assert not any("PASS" in run.out or "SAFE" in run.out for run in (*outcomes, stepped))
        assert stepped.code == 1 and not Path("n.yaml").exists()


def test_a_delta_winding_is_rated_by_its_coils():
    """A load between two lines puts two thirds of its current in one coil."""
    case = case_of(
        buses={"L": LOW},
        transformers={"T": transformer("Dd0", z_pct=0.01)},
        loads={"D": {"bus": "L", "phases": "ab", "connection": "delta", "kw": 300, "pf": 1}},
        pcc={"P": {"bus": "S", "demand_a": 50}},
    )
    assert harmonix.check(case).tables["transformers"]["rms_loading_pct"] == approx([60], rel=1e-3)


def test_a_generator_beyond_its_rated_current_is_named():
    case = case_of(
        buses={"S": {"kv": 10, "sensitive": True}},
        sources={},
        machines={"G": {"bus": "S", "kva": 1000, "xd_subtransient_pu": 0.15, "control": "slack"}},
        loads={"D": {"bus": "S", "kva": 1200, "pf": 0.9, "connection": "delta"}},
    )
    assert "machines.G at 120 % (machine current" in harmonix.check(case).summary


@pytest.mark.parametrize(("sequence", "amps"), [(None, 0), ("positive", 10)])
def test_the_triplens_of_a_three_wire_load_are_kept_or_named(sequence, amps):
    spectrum = {"orders": {3: 100}} | ({"triplen_sequence": sequence} if sequence else {})
    case = case_of(
        current_sources={"I": source("S", 10) | {"connection": "delta"}},
        spectra={"s": spectrum},
        pcc={"P": {"bus": "S", "demand_a": 100}},
    )
    result = harmonix.check(case)
    assert result.tables["compliance"].where(quantity="tdd")["value"] == approx([amps], abs=1e-9)
    assert ("order 3 of its harmonics is zero sequence" in notes_of(result)) == (not amps)


@pytest.mark.parametrize(
    ("hertz", "orders"),
    [
        ([299.4], [5]),
        ([58, 290, 406], [5, 7]),
        ([60, 299.4, 419.2], [5, 7]),
        ([59.88, 300, 420], [5, 7]),
        ([60, 299, 419, 658, 778], [5, 7, 11, 13]),
        ([210, 296, 414.4, 651.2, 769.6], [210 / 59.2, 5, 7, 11, 13]),
        ([60, 300, 1790, 1910, 2030], [5, 1790 / 60, 1910 / 60, 2030 / 60]),
        ([60, 1250], [1250 / 60]),
        ([295, 300, 305], [295 / 60, 5, 305 / 60]),
        ([290, 310, 410, 430], [290 / 60, 310 / 60, 410 / 60, 430 / 60]),
    ],
)
def test_a_spectrum_files_rows_are_whole_orders_where_they_fit_one_supply(hertz, orders, tmp_path):
    rows = "".join(f"{hz},{100 if hz < 70 else 10}\n" for hz in hertz)
    (tmp_path / "m.csv").write_text("hz,percent\n" + rows)
    case = harmonix.parse_case(text_of(spectra={"s": {"file": "m.csv"}}), str(tmp_path / "p.yaml"))
    assert harmonix.list_spectra(case).tables["orders"]["order"] == approx([1, *orders])


@pytest.mark.parametrize(
    ("settings", "kind", "thd_limit", "fifth_limit"),
    [
        ({"standard": "ieee519-1992"}, "dedicated", 10, None),
        ({"standard": "ieee519-2022"}, "dedicated", 8, 5),
        ({"standard": "ieee519-2014"}, "general", 5, 5),
        ({"standard": "en50160"}, "dedicated", 8, 6),
        ({"standard": "utility", "limits": {"thd_pct": 6}}, "special", 3, None),
        (
            {"standard": "ieee519-1992", "short_duration": True, "limits": {"thd_pct": 4}},
            "general",
            4,
            4.5,
        ),
    ],
)
def test_a_system_class_only_tightens_except_in_1992(settings, kind, thd_limit, fifth_limit):
    buses = {"S": {"kv": 0.4, "system_class": kind}}
    case = case_of(buses=buses, current_sources={"I": source("S", 1)}, spectra=SPECTRA, **settings)
    limits = list(harmonix.check(case).tables["compliance"]["limit"])
    assert limits == [limit for limit in (fifth_limit, thd_limit) if limit]


def test_a_baseline_whose_case_has_gone_fails_but_a_subset_may_run(cli):
    Path("cases").mkdir()
    for name in "ab":
        Path(f"cases/{name}.yaml").write_text(text_of(pcc={"P": {"bus": "S", "demand_a": 9}}))
    options = ("--baseline", "stored", "--jobs", 1)
    assert cli("regress", "cases", *options, "--update").code == 0
    assert cli("regress", "cases/a.yaml", *options).code == 0
    Path("cases/b.yaml").unlink()
    outcome = cli("regress", "cases", *options)
    assert outcome.code == 1 and "b: its case has gone" in outcome.out


def test_an_incomer_behind_a_breaker_is_in_parallel_with_one_that_has_none():
    for through in ("T1", "M2"):
        found, notes = fifth_amps(
            buses={"A": LOW, "X": LOW},
            transformers={"T1": transformer(to="A"), "T2": transformer(to="X")},
            switches={"M2": {"from": "X", "to": "A"}},
            current_sources={"a": source("A", 100)},
            pcc={"bus": "A", "through": through},
        )
        assert found == approx([100]) and "which is counted" in notes


@pytest.mark.parametrize("second_way", ["ring", "cogeneration"])
def test_the_utilitys_line_is_not_added_to_the_feeder_of_a_site_with_a_second_way_in(second_way):
    sections = {
        "buses": {"U": {"kv": 10}, "F": {"kv": 10}},
        "lines": {"in": line("S", "U"), "service": line("U", "F")},
        "loads": {"neighbour": {"bus": "U", "kw": 100, "pf": 1}},
        "current_sources": {"a": source("F", 60)},
    }
    if second_way == "ring":
        sections["lines"]["second"] = line("S", "F")
    else:
        grid = {"bus": "S", "sc_mva": 100, "x_over_r": 10}
        sections["sources"] = {"grid": grid, "own": grid | {"bus": "F", "sc_mva": 10}}
    (named, _), (listed, _) = (
        fifth_amps(pcc={"bus": "U", "through": through}, **sections)
        for through in ("service", ["service"])
    )
    assert named == listed and named[0] > 15


def test_a_tie_that_any_scenario_closes_makes_one_site():
    found, notes = two_units(
        False, "T1", scenarios={"one": {"switches": {"tie": {"closed": True}}}}
    )
    assert found == approx([6]) and "also flows in transformers.T2" in notes


def test_a_pcc_that_only_feeds_back_an_auxiliary_load_is_not_in_use():
    case = case_of(
        buses={"H": {"kv": 10}, "A": LOW},
        switches={"CB": {"from": "S", "to": "H"}},
        transformers={"T": transformer(to="A") | {"from": "H"}},
        machines={"G": {"bus": "A", "kva": 900, "xd_subtransient_pu": 0.15, "control": "slack"} | OFF},
        loads={"aux": {"bus": "H", "kw": 5, "pf": 1, "connection": "delta"}},
        current_sources={"a": source("A", 20)},
        spectra=SPECTRA,
        pcc={"P": {"bus": "A", "through": "T", "demand_a": 500}},
        scenarios={"standby": {"switches": {"CB": {"closed": False}}, "machines": {"G": {"in_service": True}}}},
    )  # fmt: skip
    assert list(harmonix.check(case).tables["pcc"]["current_row"])[1] == "not in use"


def test_a_star_point_that_is_only_earthed_is_no_neutral():
    case = case_of(
        sources={"grid": {"bus": "S", "sc_mva": 100, "x_over_r": 10, "spectrum": "third"}},
        buses={"L": LOW},
        transformers={"T": transformer("YNd1", from_neutral="n")},
        branches={"NGR": {"from": "S", "phases": "n", "r_ohm": 400}},
        loads={"D": {"bus": "L", "kw": 100, "pf": 1, "connection": "delta"}},
        spectra={"third": {"orders": {3: 4}}},
        pcc={"P": {"bus": "S", "demand_a": 50}},
    )
    rows = harmonix.check(case).tables["compliance"].where(quantity="voltage_harmonic", order=3)
    assert rows["value"] == approx([4], rel=1e-3)


def four_wire_board(**more):
    """At the end of a cable of 0.03 + j0.015 ohms, from a star point with a 2 ohm earth."""
    return case_of(
        buses={"L": LOW, "DB": LOW | {"sensitive": True}},
        transformers={"T": transformer(z_pct=0.001, to_neutral="n")},
        branches={
            "earth": {"from": "L", "phases": "n", "r_ohm": 2},
            "cable": {"from": "L", "to": "DB", "phases": "abcn", "r_ohm": 0.03, "x_ohm": 0.015},
        },
        current_sources={"a": source("DB", 50) | {"neutral": "n"}},
        spectra={"s": {"orders": {3: 100}}},
        **more,
    )


def test_a_four_wire_active_filter_returns_by_the_neutral_of_its_loads():
    half = {"AF": {"bus": "DB", "amps": 25, "four_wire": True}}
    rows = harmonix.check(four_wire_board(active_filters=half)).tables["compliance"]
    volts = 25 * 4 * abs(0.03 + 0.045j)
    third = rows.where(quantity="voltage_harmonic", order=3)["value"]
    assert third == approx([100 * volts / (400 / 3**0.5)], rel=1e-3)


@pytest.mark.parametrize(("sequence", "lengths"), [("zero", 4), ("a", 2)])
def test_a_scan_returns_by_the_neutral(sequence, lengths):
    scanned = harmonix.scan(four_wire_board(), buses=["DB"], sequence=sequence).tables["scan"]
    third = scanned["z_ohm"][abs(scanned["order"] - 3).argmin()]
    # One phase also meets the supply's positive- and negative-sequence impedance.
    supply_ohm = (sequence == "a") * 2 / 3 * 3j * 0.4**2 / 100
    assert third == approx(abs(lengths * (0.03 + 0.045j) + supply_ohm), rel=2e-3)


def on_a_loop(through, neighbour, **more):
    """The site's bus U lies between cables from S and to N, and N has a neighbour and a cable to S."""
    return fifth_amps(
        buses={"U": {"kv": 10}, "N": {"kv": 10}},
        lines={"in": line("S", "U"), "out": line("U", "N"), "back": line("N", "S", length_km=9)},
        loads={"neighbour": {"bus": "N", "kw": 900, "pf": 1} | neighbour},
        current_sources={"a": source("U", 10)},
        pcc={"bus": "U", "through": through},
        **more,
    )[0]


@pytest.mark.parametrize("lost", ["in", "out", "back"])
def test_a_site_on_a_loop_has_its_own_current_whichever_cable_is_lost(lost):
    for scenario in ("base", "lost"):
        found = on_a_loop("in", {}, scenario=scenario, scenarios={"lost": {"lines": {lost: OFF}}})
        assert found == approx([10])


def test_harmonic_loads_along_a_loop_are_not_subtracted_since_they_may_be_the_sites():
    distorting, lost = {"spectrum": "s"}, {"lost": {"lines": {"in": OFF}}}
    assert on_a_loop("in", distorting) == on_a_loop(["in"], distorting)
    assert on_a_loop("in", distorting, scenario="lost", scenarios=lost) == approx([10])


@pytest.mark.parametrize("contingency", ["none", "backup", "backfeed"])
@pytest.mark.parametrize("site", ["loads", "generators"])
def test_a_normally_open_tie_leaves_a_feeder_its_own_current_and_demand(site, contingency):
    grid, kv = {"sc_mva": 100, "x_over_r": 10}, {"kv": 10}
    transfer = {"lines": {"feeder": OFF}, "switches": {contingency: {"closed": True}}}
    sections = {"loads": {"near": {"bus": "U", "kw": 900, "pf": 1, "spectrum": "s"}, "far": {"bus": "N", "kw": 3000, "pf": 1}}}  # fmt: skip
    sections.setdefault(site, {})["site"] = {"bus": "F", "kw": 500, "pf": 1, "spectrum": "s"}

    def judged(through):
        case = case_of(
            buses={"U": kv, "F": kv, "N": kv, "B": kv},
            sources={"grid": grid | {"bus": "S"}, "other": grid | {"bus": "B"}},
            lines={"in": line("S", "U"), "feeder": line("U", "F"), "next": line("U", "N")},
            switches={name: {"from": "F", "to": to, "closed": False} for name, to in (("backup", "B"), ("backfeed", "N"))},
            spectra={"s": {"orders": {5: 20}}},
            pcc={"P": {"bus": "U", "through": through}},
            scenarios={} if contingency == "none" else {"lost": transfer},
            **sections,
        )  # fmt: skip
        return (
            harmonix.check(case)
            .tables["compliance"]
            .where(quantity="tdd", scenario="base")["value"]
        )

    assert judged("feeder") == approx([20], rel=0.1) and judged("feeder") == judged(["feeder"])


def test_a_lost_feed_leaves_the_site_on_its_alternate_though_neighbours_run_beyond_it():
    grid = {"sc_mva": 100, "x_over_r": 10}
    found, _ = fifth_amps(
        "transferred",
        buses={"U": {"kv": 10}, "B": {"kv": 10}},
        sources={"grid": grid | {"bus": "S"}, "other": grid | {"bus": "B"}},
        switches={"main": {"from": "S", "to": "U"}, "spare": {"from": "B", "to": "U", "closed": False}},
        loads={"neighbour": {"bus": "S", "kw": 500, "pf": 1}},
        current_sources={"a": source("U", 10)},
        pcc={"bus": "U", "through": "main"},
        scenarios={"transferred": {"switches": {"main": {"closed": False}, "spare": {"closed": True}}}},
    )  # fmt: skip
    assert found == approx([10])


def test_an_emergency_tie_does_not_merge_two_customers():
    case = case_of(
        buses={"A": LOW, "B": LOW},
        transformers={"T1": transformer(to="A"), "T2": transformer(to="B")},
        switches={"tie": {"from": "A", "to": "B", "closed": False}},
        loads={"a": {"bus": "A", "kw": 100, "pf": 1}, "b": {"bus": "B", "kw": 600, "pf": 1}},
        pcc={"P": {"bus": "S", "through": "T1"}, "Q": {"bus": "S", "through": "T2"}},
        scenarios={"lost": {"switches": {"tie": {"closed": True}}, "transformers": {"T1": OFF}}},
    )
    demand_a = harmonix.check(case).tables["pcc"].where(scenario="base")["demand_a"]
    assert demand_a * 10 * 3**0.5 == approx([100, 600], rel=0.02)


def test_power_that_passes_on_to_another_supply_is_no_demand():
    grid = {"sc_mva": 500, "x_over_r": 10}
    case = case_of(
        buses={"L": LOW, "B": LOW},
        sources={"grid": grid | {"bus": "S"}, "other": grid | {"bus": "B", "sc_mva": 5}},
        transformers={"T": transformer("Dd0")},
        switches={"spare": {"from": "B", "to": "L"}},
        loads={"site": {"bus": "L", "kw": 200, "pf": 1}, "neighbour": {"bus": "B", "kw": 400, "pf": 1}},
        pcc={"P": {"bus": "L", "through": "T"}},
    )  # fmt: skip
    assert harmonix.check(case).tables["pcc"]["demand_a"] * 0.4 * 3**0.5 == approx([200], rel=0.02)


@pytest.mark.parametrize("spare", ["open", "closed", "sometimes"])
def test_a_bus_coupler_is_not_counted_as_an_incomer(spare):
    """That would subtract the other section's harmonics."""
    sections = {
        "buses": {"M": {"kv": 10}, "M2": {"kv": 10}},
        "lines": {"in": line("S", "M"), "spare": line("S", "M2", in_service=spare == "closed")},
        "switches": {"coupler": {"from": "M", "to": "M2"}},
        "loads": {"linear": {"bus": "M", "kw": 900, "pf": 1}},
        "current_sources": {"a": source("M", 1), "b": source("M2", 20)},
        "scenarios": {"both": {"lines": {"spare": {"in_service": True}}}} if spare == "sometimes" else {},
    }  # fmt: skip
    named, listed = (
        fifth_amps(pcc={"bus": "M", "through": t}, **sections)[0] for t in ("in", ["in"])
    )
    assert named == listed and named[0] > 10


def test_nor_is_a_coupler_between_two_windings_of_one_transformer():
    third = {"tertiary": "B", "from_tertiary_z_pct": 8, "to_tertiary_z_pct": 12}
    sections = {
        "buses": {"L": LOW, "B": LOW},
        "transformers": {"T": transformer("Dyn1yn1", **third)},
        "switches": {"coupler": {"from": "L", "to": "B"}},
        "loads": {"linear": {"bus": "L", "kw": 500, "pf": 1}},
        "current_sources": {"a": source("L", 1), "b": source("B", 20)},
    }
    named, listed = (
        fifth_amps(pcc={"bus": "L", "through": t}, **sections)[0] for t in ("T", ["T"])
    )
    assert named == listed and named[0] > 5

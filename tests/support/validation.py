"""Validation folders: each has a validation.yaml, a case, and results from another source.

Its ``kind`` names the comparison below, which gives an error for each key of its ``tolerance``.
A folder of kind "circuit" keeps OpenDSS's results in voltages.csv and scan.csv.
"""

import csv
import tempfile
import warnings
from pathlib import Path

import numpy as np
import yaml

import harmonix
from tests.support import ngspice, opendss
from tests.support.cases import ROOT, SHARED, amps, voltage_map
from tests.support.importing import imported

FOLDERS = sorted(path.parent for path in (ROOT / "tests/validation").glob("*/validation.yaml"))


def settings(folder):
    return yaml.safe_load((folder / "validation.yaml").read_text(encoding="utf-8"))


WITH_CIRCUIT = [folder for folder in FOLDERS if settings(folder)["kind"] == "circuit"]


def case_in(folder):
    named = settings(folder).get("case")
    return harmonix.load_case(ROOT / named if named else folder / "case.yaml")


def rows(path):
    with path.open(encoding="utf-8", newline="") as file:
        return list(csv.DictReader(file))


def read_phasors(path):
    return {
        (row["bus"], row["phase"], float(row["order"])): complex(float(row["re"]), float(row["im"]))
        for row in rows(path)
    }


def write_phasors(path, phasors):
    lines = [f"{b},{p},{h:g},{v.real:.10g},{v.imag:.10g}\n" for (b, p, h), v in phasors.items()]
    path.write_text("bus,phase,order,re,im\n" + "".join(lines), encoding="utf-8")


def our_results(folder):
    """Phasors by file name."""
    case = case_in(folder)
    found = {"voltages.csv": voltage_map(harmonix.harmonics(case))}
    if scan := settings(folder).get("scan"):
        grid = {"start": scan["from"], "stop": scan["to"], "step": scan["step"]}
        found["scan.csv"] = {
            (row["bus"], sequence, row["order"]): complex(row["r_ohm"], row["x_ohm"])
            for sequence in scan["sequences"]
            for row in harmonix.scan(case, buses=[scan["bus"]], sequence=sequence, **grid)
            .tables["scan"]
            .rows()
        }
    return found


def opendss_results(folder):
    """The same phasors from OpenDSS, which has further buses inside filters."""
    ours, script = our_results(folder), folder / "circuit.dss"
    orders = sorted({order for *_, order in ours["voltages.csv"]} - {1})
    theirs = opendss.voltages(script, orders)
    found = {"voltages.csv": {key: theirs[key] for key in ours["voltages.csv"]}}
    if scan := settings(folder).get("scan"):
        orders = np.arange(scan["from"], scan["to"] + 1e-9, scan["step"]).tolist()
        found["scan.csv"] = {
            (scan["bus"], sequence, order): z
            for sequence in scan["sequences"]
            for order, z in zip(orders, opendss.scan(script, scan["bus"], orders, sequence))
        }
    return found


def phasor_error(folder, expected=None):
    """The largest error of any phasor relative to itself, against the stored results by default."""
    errors = []
    for name, found in our_results(folder).items():
        wanted = read_phasors(folder / name) if expected is None else expected[name]
        assert found.keys() == wanted.keys()
        errors += [abs(found[key] - value) / max(abs(value), 1e-4) for key, value in wanted.items()]
    return max(errors)


def _circuit(folder):
    return {"relative": phasor_error(folder)}


def _between(phasors, bus, phase):
    """To ground, or between the two phases named."""
    first, *second = (phasors[bus.lower(), letter, 1] for letter in phase)
    return first - sum(second)


def _polar(size, degrees):
    return float(size) * np.exp(1j * np.radians(float(degrees)))


def _profile(folder):
    case, ungrounded = case_in(folder), settings(folder).get("line_to_line", [])
    result = harmonix.loadflow(case)
    table, ours = result.tables["bus_voltages"], voltage_map(result)
    base = dict(zip(table["bus"], table["v_volt"] / table["v_pu"]))
    published = {
        (r["bus"], r["phase"]): _polar(r["pu"], r["deg"]) for r in rows(folder / "published.csv")
    }
    for bus in ungrounded:
        at = {phase: published.pop((bus, phase)) for phase in "abc"}
        published |= {(bus, p + q): (at[p] - at[q]) / 3**0.5 for p, q in ("ab", "bc", "ca")}
    found = np.array(
        [_between(ours, b, p) / base[b] / (3**0.5 if p[1:] else 1) for b, p in published]
    )
    expected = np.array(list(published.values()))
    return {
        "pu": abs(abs(found) - abs(expected)).max(),
        "deg": abs(np.angle(found / expected, deg=True)).max(),
    }


def _phasors(folder):
    result, published = harmonix.loadflow(case_in(folder)), rows(folder / "published.csv")
    ours = {name: voltage_map(result, name) for name in {row["scenario"] for row in published}}
    ratios = np.array(
        [
            _between(ours[r["scenario"]], r["bus"], r["phase"]) / _polar(r["volt"], r["deg"])
            for r in published
        ]
    )
    sound = [
        list(row.values())[:3] not in settings(folder)["misprinted_angles"] for row in published
    ]
    currents = [
        result.tables["flows"].where(**row)["i_amp"][0] / amps
        for row in rows(folder / "published-currents.csv")
        if (amps := float(row.pop("amp")))
    ]
    return {
        "voltage": abs(abs(ratios) - 1).max(),
        "deg": abs(np.angle(ratios[sound], deg=True)).max(),
        "current": abs(np.array(currents) - 1).max(),
    }


def _distortion(folder):
    case = case_in(folder)
    table = harmonix.harmonics(case).tables["voltage_distortion"].where(phase="a")
    found = {}
    for scenario, key in (
        ("no cancellation", "THD without cancellation"),
        ("base", "THD with cancellation"),
    ):
        found[key] = max(
            abs(
                table.where(scenario=scenario, bus=row["bus"])["thd_pct"][0] / float(row["thd_pct"])
                - 1
            )
            for row in rows(folder / "published.csv")
            if row["scenario"] == scenario
        )
    scan = harmonix.scan(case, buses=["3"], scenarios=["base"], stop=40, step=1 / 3).tables["scan"]
    published = np.array([float(row["z_pu"]) for row in rows(folder / "published-scan.csv")])
    return found | {"scan median": np.median(abs(scan["z_ohm"] / 529 / published - 1))}


def error_against(script, ours, only_ours=False):
    theirs = opendss.voltages(script, sorted({order for *_, order in ours} - {1}))
    return opendss.worst_error(ours, {key: theirs[key] for key in ours} if only_ours else theirs)[0]


def export_error(case, scenario="base", **options):
    ours = voltage_map(harmonix.harmonics(case, scenarios=[scenario]), scenario)
    with tempfile.TemporaryDirectory() as scratch:
        script = Path(scratch, "exported.dss")
        script.write_text(harmonix.export_case(case, scenario=scenario, **options).text, "utf-8")
        return error_against(script, {key: v for key, v in ours.items() if v}, only_ours=True)


def _export(folder):
    case = case_in(folder)
    return {"relative": max(export_error(case, scenario) for scenario in case.scenarios)}


def import_error(script):
    return error_against(script, voltage_map(harmonix.harmonics(imported(script).case)))


def _import(folder):
    return {"relative": import_error(folder / "circuit.dss")}


def _shared_imports(_):
    scripts = [path for path in sorted(SHARED.glob("feeders/*/*")) if path.suffix.lower() == ".dss"]
    masters = [path for path in scripts if "circuit." in path.read_text("latin-1").lower()]
    assert len(masters) == 11
    return {"relative": max(map(import_error, masters))}


def pandapower_error(net):
    import pandapower

    with tempfile.TemporaryDirectory() as scratch, warnings.catch_warnings():
        warnings.simplefilter("ignore")
        pandapower.to_json(net, str(path := Path(scratch, "net.json")))
        pandapower.runpp(net, numba=False, calculate_voltage_angles=True, tolerance_mva=1e-9)
        case = harmonix.import_case(path).case
    table = harmonix.loadflow(case).tables["bus_voltages"].where(phase="a")
    ours = (table["v_pu"] * np.exp(1j * np.radians(table["angle_deg"])))[: len(net.bus)]
    theirs = net.res_bus.loc[net.bus.index].fillna(0)
    return abs(ours - (theirs.vm_pu * np.exp(1j * np.radians(theirs.va_degree))).to_numpy()).max()


def _pandapower(folder):
    from pandapower import networks

    with warnings.catch_warnings():
        warnings.simplefilter("ignore")
        return {
            "pu": max(
                pandapower_error(getattr(networks, n)()) for n in settings(folder)["networks"]
            )
        }


def bridge_errors(folder):
    """For each point: direct and iterative errors of the spectrum in points, and of THD, relative."""
    stored = read_phasors(folder / "phasors.csv")
    for name, point in settings(folder)["points"].items():
        case, found = ngspice.case_for(point), []
        for iterative in (False, True):
            tables = harmonix.harmonics(case, iterative=iterative).tables
            rows = tables["branch_currents"].where(element="X", phase="a")
            ours = dict(zip(rows["order"], rows["i_amp"] / rows["i_amp"][0]))
            points = max(
                abs(ours.get(h, 0) - abs(stored[name, "ia", h] / stored[name, "ia", 1]))
                for h in range(3, 26, 2)
            )
            thd = np.nan
            if name.startswith("resonant"):
                volts = np.array(
                    [[stored[name, f"v{p}", h] for h in range(1, 50, 2)] for p in "abc"]
                )
                theirs = 100 * np.linalg.norm(volts[:, 1:], axis=1) / abs(volts[:, 0])
                thd = abs(tables["voltage_distortion"]["thd_pct"] / theirs - 1).max()
            found.append((100 * points, thd))
        yield name, *found


def _bridges(folder):
    found = list(bridge_errors(folder))
    resonant = [
        (direct[1], iterated[1]) for name, direct, iterated in found if name.startswith("resonant")
    ]
    return {
        **{
            f"{kind}, points to order 25": max(
                max(a[0], b[0]) for name, a, b in found if name.startswith(kind)
            )
            for kind in ("diode", "thyristor")
        },
        "iterative THD, relative": max(iterated for _, iterated in resonant),
        "iterative over direct error": max(iterated / direct for direct, iterated in resonant),
    }


def _broadband(folder):
    """The direct model is for an inductive supply, so it is not held to the resonant plant."""
    found, stored, gaps = list(bridge_errors(folder)), read_phasors(folder / "phasors.csv"), []
    for name, point in settings(folder)["points"].items():
        rated = point["converter"]["kw"] * 1e3 / ngspice.VOLTS / 3**0.5
        for iterative in (True,) if "resonant" in name else (False, True):
            solved = harmonix.harmonics(ngspice.case_for(point), iterative=iterative)
            gaps.append(abs(amps(solved, "X", "S")[0] - stored[name, "ia", 1]) / rated)
    return {
        "direct, points to order 25": max(a[0] for name, a, _ in found if "resonant" not in name),
        "iterative, points to order 25": max(iterated[0] for _, _, iterated in found),
        "fundamental phasor, of rated": max(gaps),
    }


def errors(folder):
    return globals()["_" + settings(folder)["kind"]](folder)

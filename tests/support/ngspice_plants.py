"""A whole plant of one voltage in ngspice: its supply, cables, banks, linear loads and diode drives."""

import subprocess
import tempfile
from pathlib import Path

import numpy as np
import yaml

import harmonix
from harmonix.case.model import scenarios_of
from harmonix.case.writer import flow
from tests.support.cases import ROOT

FOLDER = ROOT / "tests/drive_plants"
ORDERS = np.arange(1, 51)
_SECONDS = 0.6


def plants():
    """Those whose currents are stored."""
    listed = yaml.safe_load((FOLDER / "plants.yaml").read_text("utf-8"))
    cases = {
        name: harmonix.parse_case(flow(listed["common"] | own))
        for name, own in listed["plants"].items()
    }
    return cases | {"bare-drive": harmonix.load_case(ROOT / "tests/faults/designs/bare-drive.yaml")}


def _netlist(scenario):
    site, omega = scenario.site, 2 * np.pi * scenario.site.frequency_hz
    lines = ["plant", ".model valve d(is=1e-6 n=0.3 rs=1e-5)"]

    def series(name, start, end, r=0.0, xl=0.0, xc=0.0):
        parts = [("r", r), ("l", xl / omega), ("c", xc and 1 / (omega * xc))]
        parts = [part for part in parts if part[1]] or [("r", 1e-6)]
        nodes = [start, *(f"{name}_{k}" for k in range(1, len(parts))), end]
        for (kind, value), near, far in zip(parts, nodes, nodes[1:]):
            lines.append(f"{kind}{name} {near} {far} {value}")

    for number, (section, _, element) in enumerate(scenario.elements()):
        name = f"_{number}_"
        if not element.in_service:
            continue
        if section == "converters":
            ohms, bridge = element.base_ohm(site), element.bridges(site).bridge
            watts = bridge.load * element.rated_volts(site) * element.rated_amps(site)
            series(f"{name}dc", f"{name}top", f"{name}link", bridge.dc_r * ohms, bridge.dc_x * ohms)
            lines += [
                f"c{name} {name}link {name}low {bridge.dc_b / ohms / omega} ic={2.4 * element.rated_volts(site)}",
                f"b{name} {name}link {name}low i={watts}*min(time*20,1)/max(v({name}link,{name}low),200)",
                f"rt{name} {name}top 0 1e5\nrb{name} {name}low 0 1e5\nrc{name} {name}top {name}link 1e4",
            ]
        if section in ("capacitors", "filters"):
            lines.append(f"rstar{name} {name}star 0 1e4")
        for k, p in enumerate("abc"):
            part, bus = name + p, getattr(element, "bus", "") + p
            if section == "sources":
                peak = 2**0.5 * element.voltage_pu * site.bus(element.bus).phase_volts
                lines.append(f"v{p} e{p} 0 sin(0 {peak} {site.frequency_hz} 0 0 {90 - 120 * k})")
                ohms = element.thevenin(site).z1_ohm
                series(part, f"e{p}", bus, ohms.real, ohms.imag)
            elif section == "branches":
                series(part, element.from_bus + p, element.to_bus + p, element.r_ohm, element.x_ohm)
            elif section == "loads":
                assert (element.model, element.harmonic_model) == ("constant_impedance", "series")
                ohms = 1e3 * site.bus(element.bus).kv ** 2 / element.power_kva.conjugate()
                series(part, bus, "0", ohms.real, ohms.imag)
            elif section == "converters":
                series(part, bus, part, bridge.r * ohms, bridge.x * ohms)
                lines += [
                    f"rsn{part} {part} w{part} 300\ncsn{part} w{part} 0 2e-8\nrleak{part} {part} 0 1e4",
                    f"du{part} {part} {name}top valve\ndl{part} {name}low {part} valve",
                ]
            elif (c := element.circuit(site)).type in ("capacitor", "single_tuned"):
                series(part, bus, f"{name}star", c.r, c.xl, c.xc)
            else:
                assert c.type in ("high_pass", "c_type")
                series(part, bus, part, xc=c.xc)
                series(f"{part}l", part, f"{name}star", 1e-6, c.xl, c.xc2)
                series(f"{part}r", part, f"{name}star", c.r)
    return "\n".join(lines)


def supply_amps(case, scenario="base"):
    """The rms current of each of ``ORDERS`` in phase a of the supply."""
    with tempfile.TemporaryDirectory() as scratch:
        control = (
            "\n.options method=gear reltol=1e-4 abstol=1e-6 vntol=1e-4 itl4=200\n.control\n"
            f"tran 2e-6 {_SECONDS} {_SECONDS - 0.05} 4e-6 uic\nwrdata waves i(va)\nquit\n.endc\n.end\n"
        )
        Path(scratch, "plant.cir").write_text(_netlist(scenarios_of(case, scenario)[0]) + control)
        subprocess.run(["ngspice", "-b", "plant.cir"], cwd=scratch, capture_output=True, check=True)
        data = np.loadtxt(Path(scratch, "waves"))
    assert data[-1, 0] > _SECONDS - 1e-4, "ngspice stopped early"
    times = _SECONDS - np.arange(16384, 0, -1) / 8192 / case.frequency_hz
    return np.abs(np.fft.rfft(np.interp(times, *data.T))[2 * ORDERS]) * 2**0.5 / len(times)

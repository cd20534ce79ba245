"""ngspice as a reference for the bridge models. Each circuit is written from the same few figures."""

import subprocess
import tempfile
from pathlib import Path

import numpy as np

from tests.support.cases import case_of

VOLTS, HERTZ = 480, 60
OMEGA = 2 * np.pi * HERTZ
ORDERS = np.arange(1, 51)


def case_for(point):
    """Ohms are per phase at 60 Hz."""
    source = {"bus": "S", "r1_ohm": point["supply_ohm"][0], "x1_ohm": point["supply_ohm"][1]}
    sections = {"buses": {"S": {"kv": VOLTS / 1e3}}, "sources": {"grid": source}}
    if "kvar" in point:
        sections["capacitors"] = {"C": {"bus": "S", "kvar": point["kvar"]}}
    if "heater_kw" in point:
        heater = {"bus": "S", "kw": point["heater_kw"], "pf": 1, "model": "constant_impedance"}
        sections["loads"] = {"heater": heater | {"phases": "ab", "connection": "delta"}}
    return case_of(converters={"X": {"bus": "S"} | point["converter"]}, **sections)


def _input_filter(drive, p):
    """From in to m: a broadband filter whose reactors have an X/R of 30, or a plain wire."""
    if "input_filter" not in drive:
        return [f"vwire{p} in{p} m{p} 0"]
    base_ohm = VOLTS**2 / drive["kw"] / 1e3
    x, xc = (
        base_ohm * drive["filter_reactor_pct"] / 100,
        base_ohm * 100 / drive["filter_capacitor_pct"],
    )
    tuning_x = xc / drive["filter_tuned_order"] ** 2
    return [
        f"rin{p} in{p} j{p} {x / 30}\nlin{p} j{p} m{p} {x / OMEGA}",
        f"rf{p} m{p} k{p} {tuning_x / 30}\nlf{p} k{p} q{p} {tuning_x / OMEGA}",
        f"cf{p} q{p} star {1 / xc / OMEGA}\nrstar{p} star 0 1e4\nrlf{p} k{p} q{p} 1e4",
    ]


def _netlist(point, sync_deg):
    (r, x), converter = point["supply_ohm"], point["converter"]
    thyristors, line_h = converter.get("type") == "thyristor", converter["line_reactor_mh"] / 1e3
    lines = [
        "bridge",
        ".model valve d(is=1e-6 n=0.3 rs=1e-5)",
        ".model gate sw(vt=0.5 vh=0.1 ron=1e-5 roff=1e6)",
    ]
    for k, p in enumerate("abc"):
        lines += [
            f"v{p} e{p} 0 sin(0 {VOLTS * (2 / 3) ** 0.5} {HERTZ} 0 0 {90 - 120 * k})",
            f"rs{p} e{p} f{p} {r}\nls{p} f{p} s{p} {x / OMEGA}\nvm{p} s{p} in{p} 0",
            *_input_filter(converter, p),
            f"rl{p} m{p} n{p} {max(line_h * OMEGA / 30, 1e-7)}\nll{p} n{p} t{p} {max(line_h, 1e-9)}",
            f"rsn{p} t{p} w{p} 300\ncsn{p} w{p} 0 2e-8\nrleak{p} t{p} 0 1e4",  # keeps an idle phase defined
        ]
        if "kvar" in point:
            lines.append(f"c{p} s{p} 0 {point['kvar'] * 1e3 / VOLTS**2 / OMEGA}")
        for valve, start, (anode, cathode) in (
            ("u", -60, (f"t{p}", "top")),
            ("l", 120, ("bottom", f"t{p}")),
        ):
            if thyristors:  # a switch that stays closed until well after its diode has turned off
                delay = (start + 120 * k + converter["delay_deg"] - sync_deg) % 360 / 360 / HERTZ
                lines.append(
                    f"vg{valve}{p} g{valve}{p} 0 pulse(0 1 {delay} 1e-7 1e-7 {175 / 360 / HERTZ} {1 / HERTZ})"
                )
                lines.append(f"s{valve}{p} {anode} x{valve}{p} g{valve}{p} 0 gate")
                anode = f"x{valve}{p}"
            lines.append(f"d{valve}{p} {anode} {cathode} valve")
    if "heater_kw" in point:
        lines.append(f"rheat sa sb {VOLTS**2 / point['heater_kw'] / 1e3}")
    choke_h = max(converter["dc_choke_mh"] / 1e3, 1e-9)
    lines += [f"ldc top d1 {choke_h}", "rtop top 0 1e5\nrbottom bottom 0 1e5\nrchoke top d1 1e4"]
    if thyristors:  # a slow regulator sets the back EMF so that the mean current is as rated
        emf = 1.35 * VOLTS * np.cos(np.radians(converter["delay_deg"]))
        amps = converter["dc_amps"] * converter.get("loading_pct", 100) / 100
        gain = (
            (300 * (2 * line_h + choke_h) + 1.2) * converter["dc_amps"] / amps
        )  # pulses respond less
        lines += [
            "vdc d1 d2 0\ncreg reg 0 1\nrreg reg 0 1e9\ncavg avg 0 1",
            f"bavg 0 avg i=(i(vdc)-v(avg))*60\nbreg 0 reg i=(v(avg)-{amps})*{gain}",
            f"bemf d2 bottom v={emf}+v(reg)+(v(avg)-{amps})*{(2 * line_h + choke_h) * 20}",
        ]
    else:
        watts = 1e3 * converter["kw"] * converter.get("loading_pct", 100) / 100
        lines += [
            f"rdc d1 d2 {choke_h * OMEGA / 30}\ncdc d2 bottom {converter['dc_capacitor_uf'] / 1e6} ic={1.35 * VOLTS}",
            f"bload d2 bottom i={watts}*min(time*20,1)/max(v(d2,bottom),200)",
        ]
    return "\n".join(lines)


def _simulate(point, sync_deg):
    seconds = 2.0 if point["converter"].keys() & {"delay_deg", "input_filter"} else 0.8
    with tempfile.TemporaryDirectory() as scratch:
        control = (
            f"\n.options method=gear reltol=1e-4 abstol=1e-6 vntol=1e-4 itl4=200\n.control\ntran 2e-6 {seconds} {seconds - 0.05} 4e-6 uic\n"
            "wrdata waves i(vma) i(vmb) i(vmc) v(sa) v(sb) v(sc)\nquit\n.endc\n.end\n"
        )
        Path(scratch, "bridge.cir").write_text(_netlist(point, sync_deg) + control)
        subprocess.run(
            ["ngspice", "-b", "bridge.cir"], cwd=scratch, capture_output=True, check=True
        )
        data = np.loadtxt(Path(scratch, "waves"))
    assert data[-1, 0] > seconds - 1e-4, "ngspice stopped early"
    times = seconds - np.arange(16384, 0, -1) / 8192 / HERTZ
    waves = np.array([np.interp(times, data[:, 0], column) for column in data[:, 1::2].T])
    return np.fft.rfft(waves)[:, 2 * ORDERS] * 2**0.5 / len(times)


def phasors(point):
    """Rms phasors as [ia ib ic va vb vc, order]. Firing follows the fundamental at the bus."""
    sync_deg = 0.0
    for _ in range(3 if point["converter"].get("type") == "thyristor" else 1):
        found = _simulate(point, sync_deg)
        sync_deg = np.angle(found[3:, 0] @ np.exp(2j * np.pi / 3 * np.arange(3)), deg=True)
    return found

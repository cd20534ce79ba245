"""Meters' logs with known contents."""

import csv
import math
from typing import NamedTuple

import numpy as np

# Of phases a, b and c, in percent of 230.94 V and of 100 A.
FIFTH_PCT = {"voltage": (3.1, 3.6, 5.4), "current": (12.2, 14.4, 16.6)}
SEVENTH_PCT = {"voltage": (1.7, 2.2, 2.6), "current": (6.3, 7.5, 8.7)}
_FUNDAMENTALS = {"voltage": 400 / math.sqrt(3), "current": 80.0}
_BASES = {"voltage": 400 / math.sqrt(3), "current": 100.0}
_ROWS, _DISTURBED_ROW = 8, 3


def log_file(folder, columns, rows=6):
    """Write a log of ten-minute rows. A column with one value has it in every row."""
    rows = max((len(values) for values in columns.values() if np.ndim(values)), default=rows)
    stamps = np.datetime64("2026-03-16T00:00:00") + np.arange(rows) * np.timedelta64(600, "s")
    cells = [np.broadcast_to(values, rows).tolist() for values in columns.values()]
    with (folder / "log.csv").open("w", encoding="utf-8", newline="") as file:
        csv.writer(file).writerows([["timestamp", *columns], *zip(stamps, *cells)])
    return folder / "log.csv"


class Language(NamedTuple):
    """Each field has its alternatives, set apart by bars."""

    voltage: str
    current: str
    order: str
    phase: str
    neutral: str
    average: str
    extreme: str
    thd: str
    flag: str
    others: str


_LANGUAGES = (
    Language(
        "Voltage|Volts|V|U",
        "Current|Amps|I",
        "Harmonic {}|H{}|H{:02}|Harm {}|Harmonics{}|order {}|{}th harmonic",
        "Phase",
        "Neutral|N",
        "Avg|Mean|Average|",
        "Max|Min|High|Low|Peak|P95|99th percentile",
        "THD|THD-F|Total Harmonic Distortion",
        "Flag|Flagged",
        "Active Power L1 (kW)|Frequency (Hz)|Voltage L1 H5 Angle|Voltage L1 Interharmonic 5 (%)",
    ),
    Language(
        "Spannung|U",
        "Strom|I",
        "{}. Harmonische|Oberschwingung {}|H{}|Ordnung {}",
        "Phase|Leiter",
        "Neutralleiter|N",
        "Mittelwert|Mittel|Durchschnitt|",
        "Maximalwert|Minimum|Höchstwert|Spitzenwert|95. Perzentil",
        "THD|Klirrfaktor",
        "Markierung|Flagging",
        "Wirkleistung L1 [W]|Frequenz|Phasenwinkel H5 U L1|Zwischenharmonische 5 Spannung L1 [%]",
    ),
    Language(
        "Tension|V",
        "Courant|Intensité|I",
        "harmonique {}|rang {}|H{}|{}ème harmonique|harmonique de rang {}",
        "Phase",
        "neutre|N",
        "moy|moyenne|",
        "maxi|mini|crête|haute|basse",
        "THD|TDH|THDf|Taux de distorsion",
        "Marquage",
        "Puissance L1 (W)|Fréquence|Déphasage tension L1 rang 5|Tension L1 interharmonique 5 (%)",
    ),
    Language(
        "Tensión|Voltaje|V",
        "Corriente|Intensidad|I",
        "armónico {}|{}º armónico|Arm. {}|orden {}",
        "Fase",
        "neutro|N",
        "media|promedio|med.|",
        "máx.|mínimo|alta|baja|pico|percentil 95",
        "THD|Distorsión armónica total",
        "Marcado",
        "Potencia L1 (kW)|Frecuencia|Ángulo tensión L1 armónico 5|Tensión L1 interarmónico 5 (%)",
    ),
    Language(
        "Tensão|U",
        "Corrente|I",
        "harmônica {}|{}ª harmônica|ordem {}|har{:02}",
        "Fase",
        "neutro|N",
        "média|méd|",
        "máxima|mín|alto|baixo|pico",
        "DHT|THD|Distorção harmônica total",
        "Sinalizado",
        "Potência L1 (kW)|Frequência|Ângulo tensão L1 ordem 5|Tensão L1 inter-harmônica 5 (%)",
    ),
)


def generated_log(folder, random):
    """Write the known log in a language, a layout of words and units that ``random`` chooses."""
    language = random.choice(_LANGUAGES)
    words = Language(*(random.choice(field.split("|")) for field in language))
    phases = random.choice([("L1", "L2", "L3"), ("A", "B", "C"), ("1", "2", "3")])
    if phases[0] != "L1":
        phases = [f"{words.phase} {phase}" for phase in phases]
    layout = random.choice(
        [
            "{kind} {phase} {what} {statistic}",
            "{what} {kind} {phase} {statistic}",
            "{statistic} {kind} {what} {phase}",
            "{phase} {kind} {what} {statistic}",
        ]
    )
    prefix, space = random.choice(["", "", "MAIN.PQM "]), random.choice("  _")
    bracket, letters = random.choice(["({})", "[{}]"]), random.choice([str, str, str.upper])
    has_thd, has_extremes, has_flag = (random.random() < 0.6 for _ in range(3))
    disturbance = np.where(np.arange(_ROWS) == _DISTURBED_ROW, 9 if has_flag else 1, 1)
    columns = {words.flag: np.where(disturbance > 1, "X", "")} if has_flag else {}

    def add(kind, phase, what, unit, value):
        for statistic, factor in {words.average: 1, words.extreme: 3}.items():
            if has_extremes or factor == 1:
                text = layout.format(kind=kind, phase=phase, what=what, statistic=statistic)
                parts = [*letters(prefix + text).split(), *([bracket.format(unit)] if unit else [])]
                columns[space.join(parts)] = np.round(factor * value, 6)

    for kind, symbol in (("voltage", "V"), ("current", "A")):
        first, name = _FUNDAMENTALS[kind], getattr(words, kind)
        per_unit = {"%": first / 100, symbol: 1, f"k{symbol}": 1000}
        unit = random.choice(list(per_unit))
        # Without a THD to tell by, a heading with no unit can only be refused or guessed.
        shown = "" if has_thd and unit != f"k{symbol}" and random.random() < 0.3 else unit
        sign = random.choice([1, 1, 1, -1])
        for phase, *percent in zip(phases, FIFTH_PCT[kind], SEVENTH_PCT[kind]):
            sizes = np.array(percent) * _BASES[kind] / 100
            add(name, phase, words.order.format(1), shown and symbol, first)
            for order, size in zip((5, 7), sizes):
                value = sign * disturbance * size / per_unit[unit]
                add(name, phase, words.order.format(order), shown, value)
            if has_thd:
                add(name, phase, words.thd, "%", disturbance * 100 * math.hypot(*sizes) / first)
        if random.random() < 0.5:
            add(name, words.neutral, words.order.format(5), symbol, 55)
    columns |= dict.fromkeys(random.sample(language.others.split("|"), 2), 50.01)
    return log_file(folder, dict(random.sample(list(columns.items()), len(columns))), _ROWS)

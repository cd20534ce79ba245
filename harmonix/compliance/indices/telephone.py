"""Telephone interference, after IEEE 519-1992 6.9 and 11.6."""

from collections.abc import Sequence

import numpy as np

from harmonix.base.arrays import Array, ratio, rss
from harmonix.base.tables import Table
from harmonix.compliance.metering.meters import Meter
from harmonix.studies.solution import Penetration

# Table 6.2: the 1960 weights, by hertz.
TIF_WEIGHTS = {
    60: 0.5, 180: 30, 300: 225, 360: 400, 420: 650, 540: 1320, 660: 2260, 720: 2760, 780: 3360, 900: 4350,
    1000: 5000, 1020: 5100, 1080: 5400, 1140: 5630, 1260: 6050, 1380: 6370, 1440: 6560, 1500: 6680,
    1620: 6970, 1740: 7320, 1800: 7570, 1860: 7820, 1980: 8330, 2100: 8830, 2160: 9080, 2220: 9330,
    2340: 9840, 2460: 10340, 2580: 10600, 2820: 10210, 2940: 9820, 3000: 9670, 3180: 8740, 3300: 8090,
    3540: 6730, 3660: 6130, 3900: 4400, 4020: 3700, 4260: 2750, 4380: 2190, 5000: 840,
}  # fmt: skip
_UNLIKELY_I_T, _POSSIBLE_I_T = 10_000, 25_000
_COLUMNS = "scenario location voltage_tif kv_t current_tif i_t_balanced i_t_residual category"


def tif_weights(hertz: Array) -> Array:
    """Return the TIF weights, interpolated on log axes and extended beyond the table's ends."""
    x, y = np.log(list(TIF_WEIGHTS)), np.log(list(TIF_WEIGHTS.values()))
    k = np.searchsorted(x, np.log(hertz)).clip(1, len(x) - 1)
    return np.exp(y[k] + (np.log(hertz) - x[k]) * np.diff(y)[k - 1] / np.diff(x)[k - 1])


def category(i_t: float) -> str:
    """Return the category of Table 11.4: interference is most unlikely (I), possible or probable (III)."""
    if i_t <= _UNLIKELY_I_T:
        return "I"
    return "II" if i_t <= _POSSIBLE_I_T else "III"


def telephone(solution: Penetration, meters: Sequence[Meter]) -> Table:
    """Tabulate the telephone influence factors and the I·T products at each PCC."""
    scenario, rows = solution.network.scenario, []
    weights = tif_weights(solution.actual_orders * scenario.site.frequency_hz)
    for meter in meters:
        parts = meter.current(solution.network).read(*solution.parts)
        residual = parts.sum(axis=0)
        volts, amps = meter.voltage(solution.network).sizes(solution), solution.summed(parts)
        balanced = solution.summed(parts - residual / 3) if len(parts) == 3 else amps
        v_t, i_t = rss(volts * weights), rss(balanced * weights).max(initial=0)
        current_tif = np.fmax.reduce(ratio(rss(amps * weights), rss(amps)), initial=np.nan)
        row = (
            np.fmax.reduce(ratio(v_t, rss(volts))),
            v_t.max() / 1e3,
            current_tif,
            i_t,
            rss(solution.summed(residual) * weights),
        )
        rows.append((scenario.name, meter.name, *row, category(i_t)))
    return Table.from_rows(_COLUMNS, rows)

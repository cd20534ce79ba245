"""The cost of each remedy against its margin."""

import numpy as np
from matplotlib.figure import Figure
from matplotlib.ticker import StrMethodFormatter

from harmonix.base.tables import Result
from harmonix.report.plots.canvas import COLOURS, INK, panels, short

_LINEAR_PCT = 50  # the scale is compressed beyond this, for those that miss by far
_TICKS_PCT = (-1000, -300, -100, -50, -25, -10, 0, 10, 25, 50, 100)
_MOST_LISTED = 22


def options(result: Result) -> Figure:
    """Draw each remedy as a numbered point, by its cost and its margin."""
    table = result.tables["options"]
    table = table.take(np.isfinite(table["cost"].astype(float) + table["margin_pct"].astype(float)))
    figure, ((axes,),) = panels(1, height_in=4.2)
    axes.axvline(0, color=INK, linewidth=1.5)
    for row in table.rows()[:_MOST_LISTED]:
        passed, margin_pct = row["verdict"] == "pass", row["margin_pct"]
        marker, colour = ("o", COLOURS[0]) if passed else ("s", COLOURS[1])
        label = f"{row['rank']}  {short(row['remedy'].replace('_', ' ').replace('+', ' + '), 38)}"
        depth = 100 - 2 * row["rank"]  # where they overlap, the better one is on top
        style = {"color": colour, "markeredgecolor": "white", "markersize": 13}
        axes.plot(margin_pct, row["cost"], marker, label=label, zorder=depth, **style)
        inside = {"color": "white", "fontsize": 7, "ha": "center", "va": "center"}
        axes.text(margin_pct, row["cost"], row["rank"], zorder=depth + 1, **inside)
    axes.set(
        title="Cost against margin. Circles pass, and squares fail.",
        xlabel="Margin to the tightest limit (%)",
        ylabel="Whole-life cost",
    )
    axes.set_xscale("symlog", linthresh=_LINEAR_PCT)
    axes.margins(x=0.06)
    low, high = axes.get_xlim()
    axes.set_xticks([pct for pct in _TICKS_PCT if low <= pct <= high])
    axes.xaxis.set_major_formatter(StrMethodFormatter("{x:g}"))
    bottom, top = axes.get_ylim()
    axes.set_ylim(min(bottom, -0.04 * top), max(top, -0.04 * bottom))
    axes.yaxis.set_major_formatter(StrMethodFormatter("{x:,.0f}"))
    if len(table):
        axes.legend(
            loc="upper left", bbox_to_anchor=(1, 1), frameon=False, fontsize=8, markerscale=0.6
        )
    return figure

"""What batches, regressions and Monte Carlo runs show in a terminal."""

from collections.abc import Iterator

from harmonix.base.tables import Result
from harmonix.report.text import answer, grid, wrapped
from harmonix.report.views import worded


def batch(result: Result) -> Iterator[str]:
    yield answer(result.summary)
    table = result.tables["summary"]
    columns = [
        "case",
        "verdict",
        "exit_code=exit\ncode",
        "worst_thd_pct=worst\nTHD %:.2f",
        "margin_pct=least\nmargin %:.0f",
    ]
    yield grid("Cases", table, columns, table["exit_code"])


def regress(result: Result) -> Iterator[str]:
    yield answer(result.summary)
    table, moved = result.tables["regression"], result.tables["moved"]
    for row in table.take(table["exit_code"] != 0).rows():
        title = f"{row['case']}: {row['message']}"
        own = moved.where(case=row["case"]).take(slice(10))
        columns = ["table", "row", "baseline", "now", "change_pct=%:.3g"]
        yield grid(f"{title}; the largest:", own, columns) if len(own) else wrapped(title)


def monte_carlo(result: Result) -> Iterator[str]:
    yield answer(result.summary)
    table = result.tables["percentiles"]
    usage = table["max"] / table["limit"]
    least_shown = 0.5 * usage.max().clip(max=1)
    table = worded(table.take(table["max"] >= least_shown * table["limit"]))
    columns = [
        "scenario",
        "location",
        "quantity",
        "order",
        "limit",
        "p50:.2f",
        "p95:.2f",
        "exceed_pct=over\n%:.1f",
    ]
    yield grid(
        "The quantities nearest their limits, in percent",
        table,
        columns,
        table["p95"] / table["limit"],
    )

"""Takes each table to its reader, and accounts for all that no reader uses."""

from collections.abc import Callable
from pathlib import Path

from harmonix.base.errors import InputError, Problem, listed
from harmonix.exchange.draft import Converted, Draft, Unsupported, printable
from harmonix.exchange.from_pandapower import loads, series, supply, transformers
from harmonix.exchange.from_pandapower.marks import (
    COLUMNS,
    OPTIONS,
    REFUSED_TABLES,
    REPORTED_TABLES,
    Marks,
    is_irrelevant,
)
from harmonix.exchange.from_pandapower.network import PandapowerNet, Row
from harmonix.exchange.from_pandapower.saved import Cells, read_saved

_READERS: dict[str, Callable[[PandapowerNet, Row], None]] = {
    "ext_grid": supply.ext_grid,
    "gen": supply.gen,
    "line": series.line,
    "trafo": transformers.trafo,
    "trafo3w": transformers.trafo3w,
    "switch": series.switch,
    "impedance": series.impedance,
    "load": loads.load,
    "storage": loads.storage,
    "ward": loads.ward,
    "xward": loads.xward,
    "motor": loads.motor,
    "sgen": supply.sgen,
    "asymmetric_load": loads.asymmetric_load,
    "asymmetric_sgen": supply.asymmetric_sgen,
    "shunt": loads.shunt,
}
# With one of their buses out of service, pandapower keeps these live from the others.
_OPEN_ENDED = ("line", "trafo3w")


def import_pandapower(path: Path, drop_unsupported: bool = False) -> Converted:
    saved = read_saved(path)
    draft = Draft(str(path), saved.name, saved.frequency_hz)
    net = PandapowerNet(saved, draft)
    _account_for_options(net)
    _add_buses(net)
    for table, reader in _READERS.items():
        for row in net.rows(table):
            try:
                _follow_buses(net, row)
                _enforce(COLUMNS[table], row.cells, row.label, draft)
                reader(net, row)
            except Unsupported as reason:
                if row.in_service:
                    draft.unsupported[row.label] = str(reason)
    loads.remark_on_shared_buses(net)
    _account_for_tables(net)
    if saved.left_out:
        names = printable(listed(saved.left_out, 8))
        draft.remark(f"Python objects are never loaded, so these are left out: {names}")
    draft.remark("pandapower has no spectra, so nothing injects harmonics until you add them")
    try:
        return draft.finish(drop_unsupported)._replace(files=(path,))
    except InputError as error:
        raise InputError(map(net.in_columns, error.problems)) from None


def _add_buses(net: PandapowerNet) -> None:
    titles = [bus.title.casefold() for bus in net.buses.values()]
    named = all(titles) and len(set(titles)) == len(titles)
    for index, bus in net.buses.items():
        try:
            fields = {"kv": bus.positive("vn_kv")}
        except Unsupported as reason:
            raise InputError([Problem(f"{reason}.", net.draft.source, path=bus.label)]) from None
        name = bus.title if named else str(index)
        net.bus_names[index] = net.entry("buses", name, bus, fields, {"kv": "vn_kv"})
    if not named:
        net.draft.remark("buses are named by index, since their names are missing or repeat")


def _follow_buses(net: PandapowerNet, row: Row) -> None:
    """Take an element out of service with its buses."""
    ends = sorted(column for column in COLUMNS[row.table].used if column.endswith("bus"))
    live = [net.bus(row, column).in_service for column in ends]
    row.in_service &= any(live) if row.table in _OPEN_ENDED else all(live)


def _enforce(marks: Marks, cells: Cells, label: str, draft: Draft) -> None:
    for name, neutral in marks.refused.items():
        if cells.get(name) not in (None, neutral):
            raise Unsupported(f"{name} is {cells[name]}, and only {neutral} is supported")
    for name, neutral in marks.reported.items():
        if cells.get(name) not in (None, neutral):
            draft.remark(f"{name} is not applied, and is taken to be {neutral}", label)


def _account_for_options(net: PandapowerNet) -> None:
    for name, value in net.saved.options.items():
        try:
            _enforce(OPTIONS, {name: value}, "user_pf_options", net.draft)
        except Unsupported as reason:
            net.draft.unsupported[f"user_pf_options {name}"] = str(reason)
        if name in OPTIONS.used and not isinstance(value, int | float | None):
            message = f"{name} is {str(value)[:40]!r}. Give a number, True or False."
            raise InputError([Problem(message, net.draft.source, path="user_pf_options")])
        if name not in OPTIONS.names:
            net.draft.remark("options that harmonix does not know are left out", printable(name))


def _account_for_tables(net: PandapowerNet) -> None:
    """Refuse or report the tables that have no reader, and the columns that have no mark."""
    for table, frame in net.saved.tables.items():
        if table in COLUMNS:
            filled = set().union(*frame.rows.values())
            for column in sorted(filled - COLUMNS[table].names):
                text = "columns that are not pandapower's own are left out"
                net.draft.remark(text, printable(f"{table}.{column}"))
        elif not frame.rows or is_irrelevant(table):
            continue
        elif table in REPORTED_TABLES:
            net.draft.remark(REPORTED_TABLES[table])
        elif table in REFUSED_TABLES or "in_service" in frame.columns or _ends(frame.columns):
            for row in net.rows(table):
                buses = [net.buses.get(row.cells.get(end)) for end in _ends(frame.columns)]
                if row.in_service and all(bus is None or bus.in_service for bus in buses):
                    net.draft.unsupported[printable(row.label)] = "harmonix has no such element"
        else:
            net.draft.remark("tables that hold no equipment are left out", printable(table))


def _ends(columns: list[str]) -> list[str]:
    return [column for column in columns if column == "bus" or column.endswith("_bus")]

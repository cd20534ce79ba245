"""What the readers of pandapower's tables share: a row, and the network that it is added to."""

import re
from collections import defaultdict
from collections.abc import Iterator
from typing import Any

from harmonix.base.errors import Problem
from harmonix.exchange.draft import Draft, Unsupported, printable
from harmonix.exchange.from_pandapower.marks import COLUMNS, OPTIONS, TEXT_COLUMNS
from harmonix.exchange.from_pandapower.saved import Cells, Saved

Fields = dict[str, Any]

_ABSURD = 1e100  # larger numbers overflow when they are squared
_SWITCH_KINDS = {"line": "l", "trafo": "t", "trafo3w": "t3"}


class Row:
    """One element. An empty cell is absent, and asking for it refuses the element."""

    def __init__(self, table: str, index: Any, cells: Cells) -> None:
        self.table, self.index, self.cells = table, index, cells
        self.name = f"{table}{index}"  # in the case
        self.title = printable(str(cells.get("name", ""))).strip()
        self.label = f'{table} {index} "{self.title}"' if self.title else f"{table} {index}"
        self.in_service = bool(cells.get("in_service", True))

    def get(self, column: str, default: Any = None) -> Any:
        assert column in COLUMNS[self.table].used, f"{self.table}.{column} is not marked as used"
        value = self.cells.get(column, "")
        if value in ("", "nan", "None"):  # converters leave these in empty cells
            return default
        if column in TEXT_COLUMNS:
            return str(value)
        if not isinstance(value, int | float) or abs(value) > _ABSURD:
            raise Unsupported(f"{column} is {str(value)[:40]!r}, where a number is needed")
        return value

    def __contains__(self, column: str) -> bool:
        return self.get(column) is not None

    def __getitem__(self, column: str) -> Any:
        if column not in self:
            raise Unsupported(f"{column} is empty, and needs a value")
        return self.get(column)

    def positive(self, column: str, default: float | None = None) -> float:
        value = self[column] if default is None else self.get(column, default)
        if value <= 0:
            raise Unsupported(f"{column} is {value:g}, but must be greater than 0")
        return value


class PandapowerNet:
    def __init__(self, saved: Saved, draft: Draft) -> None:
        self.saved, self.draft = saved, draft
        self.buses = {row.index: row for row in self.rows("bus")}
        self.bus_names: dict[Any, str] = {}
        self.held_buses: dict[Any, Row] = {}  # the grid that holds each one's voltage
        self._columns: dict[str, Fields] = defaultdict(dict)  # by the label of a row
        self._opened = {
            (switch.cells.get("et"), switch.cells.get("element"), switch.cells.get("bus"))
            for switch in self.rows("switch")
            if not switch.cells.get("closed", True)
        }
        # Such a network is made for runpp_3ph, whose models differ from those of runpp and calc_sc.
        self.unbalanced = any(
            row.in_service
            for table in ("asymmetric_load", "asymmetric_sgen")
            for row in self.rows(table)
        )

    def rows(self, table: str) -> Iterator[Row]:
        if table in self.saved.tables:
            for index, cells in self.saved.tables[table].rows.items():
                yield Row(table, index, cells)

    def option(self, name: str, default: Any = False) -> Any:
        assert name in OPTIONS.used, f"{name} is not marked as used"
        value = self.saved.options.get(name)
        return default if value is None else value

    def bus(self, row: Row, column: str = "bus") -> Row:
        if row[column] not in self.bus_names:
            raise Unsupported(f"{column} is {row[column]:g}, and there is no such bus")
        return self.buses[row[column]]

    def bus_name(self, row: Row, column: str = "bus") -> str:
        return self.bus_names[self.bus(row, column).index]

    def kv(self, row: Row, column: str = "bus") -> float:
        return self.bus(row, column)["vn_kv"]

    def switched_together(self, bus: Row) -> set[Any]:
        """Return the indices of a bus and of all that closed switches of no impedance join to it."""
        live = {index for index, row in self.buses.items() if row.in_service}
        ties = [
            {switch.cells.get("bus"), switch.cells.get("element")} & live
            for switch in self.rows("switch")
            if switch.cells.get("et") == "b"
            and switch.cells.get("closed")
            and not switch.cells.get("z_ohm")
        ]
        joined = {bus.index}
        while further := [tie for tie in ties if tie & joined and not tie <= joined]:
            joined = joined.union(*further)
        return joined

    def end(self, row: Row, column: str) -> str:
        """Return the bus of a branch's end, which is one of its own behind an open switch."""
        bus, name = self.bus(row, column), self.bus_name(row, column)
        if bus.in_service and (_SWITCH_KINDS[row.table], row.index, bus.index) not in self._opened:
            return name
        stub = self.entry("buses", f"{row.name}_at_{name}", row, {"kv": bus["vn_kv"]})
        self.entry("switches", stub, row, {"from": name, "to": stub, "closed": False})
        return stub

    def entry(
        self, section: str, name: str, row: Row, fields: Fields, columns: Fields | None = None
    ) -> str:
        """Add to the case. ``columns`` names the column behind each field, for messages."""
        self.draft.origin = row.label
        self._columns[row.label] |= columns or {}
        return self.draft.add(section, name, fields)

    def add(
        self, section: str, row: Row, fields: Fields, columns: Fields | None = None, part: str = ""
    ) -> str:
        """Add an element, or a named part of one."""
        name = f"{row.name}_{part}" if part else row.name
        return self.entry(section, name, row, fields | {"in_service": row.in_service}, columns)

    def in_columns(self, problem: Problem) -> Problem:
        """Return a problem of the case, with the element's own columns in place of the case's fields."""
        label, _, field = problem.path.rpartition(": ")
        if label not in self._columns:
            label, field = problem.path, ""
        columns = self._columns.get(label, {})
        return problem._replace(
            path=f"{label}: {columns.get(field, field)}" if field else label,
            message=re.sub(r"\w+_\w+", lambda word: columns.get(word[0], word[0]), problem.message),
        )

    def remark(self, row: Row, text: str) -> None:
        self.draft.remark(text, row.label)

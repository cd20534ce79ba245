"""Reads a pandapower JSON file as plain data.

pandapower's own reader imports the modules and builds the objects that a file names, so it never
sees the file. Nothing here imports or calls by a name from the file, at any depth.
"""

import json
import math
import warnings
from pathlib import Path
from typing import Any, NamedTuple

from harmonix.base.errors import InputError, Problem
from harmonix.base.extras import require
from harmonix.base.files import read_text
from harmonix.exchange.from_pandapower.marks import COLUMNS, REFUSED_TABLES

Cells = dict[str, Any]

_SETTINGS = ("name", "f_hz", "user_pf_options", "version", "format_version")
_NUMBER_CLASSES = ("int", "uint", "float")


class Foreign(NamedTuple):
    """Stands where the file has a Python object that a network does not need."""

    name: str


class Frame(NamedTuple):
    """A table. Its rows have no empty cells."""

    columns: list[str]
    rows: dict[Any, Cells]


class Saved(NamedTuple):
    name: str
    frequency_hz: float
    tables: dict[str, Frame]
    options: Cells
    std_types: Cells
    left_out: list[str]  # the Python objects, each with its place


def read_saved(path: Path) -> Saved:
    pandapower, text = require("pandapower", "pandapower", "pandapower"), read_text(path)
    try:
        entries = _entries(json.loads(text))
        left_out = _take_out_objects(entries, path)
        tables = {name: entry for name, entry in entries.items() if isinstance(entry, Frame)}
        if not tables.get("bus", Frame([], {})).rows:
            raise ValueError("it has no buses")
        if entries.get("format_version") != pandapower.__format_version__:
            tables |= _in_present_format(pandapower, entries)
        return Saved(
            str(entries.get("name") or path.stem),
            float(entries.get("f_hz", 50)),
            tables,
            dict(entries.get("user_pf_options") or {}),
            dict(entries.get("std_types") or {}),
            left_out,
        )
    except InputError:
        raise
    except Exception as error:  # a damaged file can fail anywhere, in pandapower's conversion too
        message = (
            f"this cannot be read as a pandapower network ({str(error)[:200]}). "
            "Save it with pandapower.to_json."
        )
        raise InputError([Problem(message, str(path))]) from None


def _entries(document: Any) -> Cells:
    """Return the network's tables and settings, from any of the layouts that pandapower has written."""
    if isinstance(document, dict) and document.get("_class") == "pandapowerNet":
        inner = document.get("_object")
        return _entries(json.loads(inner) if isinstance(inner, str) else inner)
    if not isinstance(document, dict) or "bus" not in document:
        raise ValueError("it has no table of buses")
    entries = {
        key: _decoded(value)
        for key, value in document.items()
        if not key.startswith(("res_", "_")) and key != "dtypes"
    }
    if isinstance(parameters := entries.pop("parameters", None), dict):
        entries |= parameters["parameter"]
    for key, entry in entries.items():
        # Before version 2, a table is a bare mapping of its columns.
        if isinstance(entry, dict) and (key in COLUMNS or "in_service" in entry):
            entries[key] = _by_columns(entry)
    return entries


def _decoded(value: Any) -> Any:
    """Return plain data. Only frames, numbers and sequences are understood among the classes."""
    if isinstance(value, list):
        return [_decoded(item) for item in value]
    if not isinstance(value, dict):
        return value
    if "_module" not in value and "_class" not in value:
        return {key: _decoded(item) for key, item in value.items()}
    module, name = str(value.get("_module")), str(value.get("_class"))
    content: Any = value.get("_object")
    if name == "DataFrame" and module in ("pandas", "pandas.core.frame"):
        return _frame(json.loads(content), value.get("orient", "columns"))
    if module == "numpy" and name.rstrip("0123456789") in _NUMBER_CLASSES:
        return float(content) if name.startswith("float") else int(content)
    if module == "numpy" and name in ("bool", "bool_"):
        return content in (True, "true", "True")
    if (module, name) in (("numpy", "array"), ("builtins", "tuple"), ("builtins", "set")):
        return _decoded(content)
    return Foreign(f"{module}.{content if name == 'function' else name}"[:120])


def _frame(content: Any, orient: str) -> Frame:
    if orient == "columns":
        return _by_columns(_decoded(content))
    if orient != "split":
        raise ValueError(f'a table is laid out as "{orient}"')
    columns = [str(column) for column in content["columns"]]
    rows = {
        _index(index): _filled(dict(zip(columns, _decoded(cells), strict=True)))
        for index, cells in zip(content["index"], content["data"], strict=True)
    }
    if len(rows) < len(content["index"]) and not {"in_service", "closed"}.isdisjoint(columns):
        raise ValueError("a table has the same index twice")
    return Frame(columns, rows)


def _by_columns(content: dict[str, Cells]) -> Frame:
    rows: dict[Any, Cells] = {}
    for column, cells in content.items():
        for index, cell in cells.items():
            rows.setdefault(_index(index), {})[column] = cell
    return Frame(list(content), {index: _filled(cells) for index, cells in rows.items()})


def _index(label: Any) -> int | str:
    text = str(label).removesuffix(".0")
    return int(text) if text.removeprefix("-").isdecimal() else text


def _filled(cells: Cells) -> Cells:
    return {
        column: cell
        for column, cell in cells.items()
        if cell is not None and not (isinstance(cell, float) and math.isnan(cell))
    }


def _objects_in(value: Any) -> list[str]:
    if isinstance(value, Foreign):
        return [value.name]
    if isinstance(value, Frame):
        value = value.rows
    if isinstance(value, dict):
        value = list(value.values())
    return [name for item in value for name in _objects_in(item)] if isinstance(value, list) else []


def _take_out_objects(entries: Cells, path: Path) -> list[str]:
    """Remove and list the Python objects. One in place of the network's own data is an error."""
    left_out: dict[str, None] = {}

    def take_out(holder: Cells, key: str, place: str, needed: bool) -> None:
        for name in _objects_in(holder[key]):
            if needed:
                message = (
                    f'holds the Python object "{name}", and such objects are never loaded. '
                    "Put a plain value in its place."
                )
                raise InputError([Problem(message, str(path), path=place)])
            left_out[f"{name} in {place}"] = None
            holder.pop(key, None)

    for key, entry in list(entries.items()):
        if not isinstance(entry, Frame):
            needed = key in _SETTINGS or key in COLUMNS or key in REFUSED_TABLES
            take_out(entries, key, key, needed)
            continue
        marks = COLUMNS.get(key)
        needed_columns = marks.names - marks.irrelevant if marks else {"in_service"}
        for index, cells in entry.rows.items():
            for column in [
                c for c, cell in cells.items() if not isinstance(cell, str | float | int)
            ]:
                needed = column in needed_columns
                take_out(cells, column, f"{key} {index}: {column}" if needed else key, needed)
                if column in cells:  # as text, a list is refused where a number is needed
                    cells[column] = str(cells[column])
    return list(left_out)


def _in_present_format(pandapower: Any, entries: Cells) -> dict[str, Frame]:
    """Return the supported tables, after pandapower has updated their columns and units."""
    pandas = require("pandas", "pandapower", "pandapower")
    with warnings.catch_warnings():
        warnings.simplefilter("ignore")
        net = pandapower.create_empty_network(add_stdtypes=False)
        net["version"] = entries.get("version", net["version"])
        net["format_version"] = entries.get("format_version", net["version"])
        saved = [table for table in COLUMNS if table in entries]
        for table in saved:
            columns, rows = entries[table]
            frame = pandas.DataFrame(list(rows.values()), index=list(rows), columns=columns)
            net[table] = frame.assign(geo=None) if "geo" in columns else frame
        pandapower.convert_format(net)
    return {
        table: Frame(
            list(net[table].columns),
            net[table].astype(object).where(net[table].notna(), None).pipe(_rows_of),
        )
        for table in saved
    }


def _rows_of(frame: Any) -> dict[Any, Cells]:
    return {index: _filled(cells) for index, cells in frame.to_dict("index").items()}

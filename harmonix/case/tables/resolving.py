"""Fills a record from the tables that it names."""

from typing import Any

from harmonix.base.errors import InputError
from harmonix.base.records import Fault, fault
from harmonix.case.spectra import Includes

# The fields that hold limits, and the column of a table that each reads.
_LIMITS = {"limits": "total", "incremental_limits": "incremental"}
_NAMING = frozenset({"norton_file", "locus_file", *_LIMITS})


def from_tables(
    values: dict[str, Any], includes: Includes, max_order: int, faults: list[Fault]
) -> dict[str, Any]:
    """Return what the files that a record's ``values`` name add to those."""
    added: dict[str, Any] = {}
    for key in _NAMING.intersection(values):
        # Most cases name no table, and start sooner without the readers.
        from harmonix.case.tables.limits_file import with_listed_limits
        from harmonix.case.tables.locus_file import read_locus
        from harmonix.case.tables.norton_file import read_norton

        value, warnings = values[key], list[str]()
        try:
            if key == "norton_file":
                added["maker"], warnings = read_norton(includes.text(value), value)
            elif key == "locus_file":
                added["impedance_locus"], warnings = read_locus(
                    includes.text(value), value, max_order
                )
            elif value.file is not None:
                added[key], warnings = with_listed_limits(
                    value, includes.text(value.file), _LIMITS[key]
                )
        except InputError as error:
            faults.append(fault(key, str(error)))
        faults += [fault(key, text, warning=True) for text in warnings]
    return added

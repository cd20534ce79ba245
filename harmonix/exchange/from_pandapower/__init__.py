"""Turns a pandapower network into a case."""

from harmonix.exchange.from_pandapower.importer import import_pandapower

__all__ = ["import_pandapower"]

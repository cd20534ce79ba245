"""One module per kind of equipment: its fields and its physics."""

from harmonix.elements.active_filter import ActiveFilter
from harmonix.elements.blocking_filter import BlockingFilter
from harmonix.elements.capacitor import Capacitor
from harmonix.elements.converter import Converter
from harmonix.elements.current_source import CurrentSource
from harmonix.elements.element import Element
from harmonix.elements.filter import Filter
from harmonix.elements.generator import Generator
from harmonix.elements.line import Line
from harmonix.elements.load import Load
from harmonix.elements.machine import Machine
from harmonix.elements.motor import Motor
from harmonix.elements.regulator import Regulator
from harmonix.elements.rlc import Reactor, RlcBranch, SeriesReactor
from harmonix.elements.source import Source
from harmonix.elements.switch import Switch
from harmonix.elements.transformer import Transformer

# The case's section for each kind. Registering a kind here is all that the rest of the code needs.
ELEMENTS: dict[str, type[Element]] = {
    "sources": Source,
    "transformers": Transformer,
    "regulators": Regulator,
    "lines": Line,
    "series_reactors": SeriesReactor,
    "branches": RlcBranch,
    "switches": Switch,
    "loads": Load,
    "motors": Motor,
    "machines": Machine,
    "generators": Generator,
    "current_sources": CurrentSource,
    "capacitors": Capacitor,
    "reactors": Reactor,
    "filters": Filter,
    "blocking_filters": BlockingFilter,
    "converters": Converter,  # after all that makes up the supply, which they depend on
    "active_filters": ActiveFilter,
}

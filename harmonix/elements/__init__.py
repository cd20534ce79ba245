"""One module per kind of equipment: its fields and its physics."""

from harmonix.elements.capacitor import Capacitor
from harmonix.elements.current_source import CurrentSource
from harmonix.elements.element import Element
from harmonix.elements.filter import Filter
from harmonix.elements.line import Line
from harmonix.elements.load import Load
from harmonix.elements.source import Source
from harmonix.elements.switch import Switch
from harmonix.elements.transformer import Transformer

# The case's section for each kind. Registering a kind here is all that the rest of the code needs.
ELEMENTS: dict[str, type[Element]] = {
    "sources": Source,
    "transformers": Transformer,
    "lines": Line,
    "switches": Switch,
    "loads": Load,
    "current_sources": CurrentSource,
    "capacitors": Capacitor,
    "filters": Filter,
}

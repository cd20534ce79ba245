"""What every remedy's module gives: the changes that it offers, and what a changed case has bought."""

from collections.abc import Callable, Container, Iterator, Mapping, Sequence
from dataclasses import dataclass
from functools import cached_property
from typing import TYPE_CHECKING, Any, NamedTuple

from harmonix.base.errors import listed
from harmonix.case.model import Case, Scenario, scenarios_of
from harmonix.case.rewriting import Key
from harmonix.compliance.indices.parts import Loaded
from harmonix.elements import ELEMENTS
from harmonix.elements.common.bus import Site
from harmonix.studies.solution import Penetration

if TYPE_CHECKING:
    from harmonix.design.plant import Plant

# These say how an element is run or has aged, and not what it is.
_STATE_FIELDS = ("in_service", "steps_on", "c_drift_pct", "l_drift_pct")


class Purchase(NamedTuple):
    """One thing that is bought or changed, in quantities. In a search they may be arrays."""

    kind: str
    description: str
    amounts: Mapping[str, Any] = {}  # by the name of the price that each is bought at
    loss_kw: Mapping[str, Any] = {}  # its own, by scenario
    elements: tuple[Key, ...] = ()  # that it accounts for
    quoted: float = 0.0  # a price that the user gave

    @property
    def most_loss_kw(self) -> float:
        return float(max(self.loss_kw.values(), default=0))


def together(purchases: Sequence[Purchase], kind: str, description: str) -> Purchase:
    """Return several purchases as one."""
    amounts: dict[str, float] = {}
    loss_kw: dict[str, float] = {}
    for purchase in purchases:
        for total, own in ((amounts, purchase.amounts), (loss_kw, purchase.loss_kw)):
            total |= {key: total.get(key, 0) + value for key, value in own.items()}
    elements = tuple(key for purchase in purchases for key in purchase.elements)
    return Purchase(kind, description, amounts, loss_kw, elements)


class Version(NamedTuple):
    """One entry in one scenario, before and after a change. Either is None where it is absent."""

    old: Any
    new: Any
    site: Site


def as_built(element: Any) -> dict[str, Any]:
    """Return the value of each field that says what an element is, with defaults filled in."""
    names = (name for name in type(element).fields if name not in _STATE_FIELDS)
    return {name: getattr(element, name) for name in names}


@dataclass(frozen=True)
class Change:
    """A case and a changed one. The solutions are of the latter, at nominal values."""

    before: Case
    after: Case
    solutions: Sequence[Penetration]
    banks: Sequence[Loaded]

    @cached_property
    def _scenarios(self) -> list[tuple[Scenario, Scenario]]:
        shared = [name for name in self.after.scenarios if name in self.before.scenarios]
        return list(zip(scenarios_of(self.before, shared), scenarios_of(self.after, shared)))

    def of(self, section: str) -> Iterator[tuple[str, dict[str, Version]]]:
        """Yield each entry of a section that differs in some scenario, with its versions by scenario."""
        pairs = [
            (old.sections[section], new.sections[section], new) for old, new in self._scenarios
        ]
        for name in {name: None for old, new, _ in pairs for name in (*new, *old)}:
            versions = {
                scenario.name: Version(old.get(name), new.get(name), scenario.site)
                for old, new, scenario in pairs
                if name in old or name in new
            }
            if any(version.old != version.new for version in versions.values()):
                yield name, versions

    def new_in(self, section: str) -> Iterator[tuple[str, dict[str, Version]]]:
        """Yield the entries that are added, or built otherwise than they were in any scenario."""
        for name, versions in self.of(section):
            had = [as_built(version.old) for version in versions.values() if version.old]
            present = {scenario: version for scenario, version in versions.items() if version.new}
            if any(as_built(version.new) not in had for version in present.values()):
                yield name, present

    def unexplained(self, purchases: Sequence[Purchase]) -> Iterator[str]:
        """Name the changes to equipment that no purchase accounts for."""
        known = {key for purchase in purchases for key in purchase.elements}
        new_buses = set(self.after.buses) - set(self.before.buses)
        for section in (*ELEMENTS, "spectra"):
            for name, versions in self.of(section):
                ways = {s: _way(old, new, new_buses) for s, (old, new, _) in versions.items()}
                for way in dict.fromkeys(ways.values()) if (section, name) not in known else ():
                    scenarios = [scenario for scenario in ways if ways[scenario] == way]
                    where = f" in scenario {listed(scenarios, 3)}" * (len(scenarios) < len(ways))
                    if way:
                        yield f"{section}.{name} is {way}{where}"


def _way(old: Any, new: Any, new_buses: Container[str]) -> str:
    """Say how an entry differs. Moving to a bus that a remedy has added is part of that remedy."""
    if old is None:
        return "added" if getattr(new, "in_service", True) else "added but not in service"
    if new is None:
        return "removed"
    was, now = as_built(old), as_built(new)
    if any(
        now[key] != was[key] and not (key in new.references and now[key] in new_buses)
        for key in now
    ):
        return "changed"
    is_on = getattr(new, "in_service", True)
    return (
        "" if is_on == getattr(old, "in_service", True) else f"switched {'on' if is_on else 'off'}"
    )


class Variant(NamedTuple):
    """One way to apply a remedy that has few enough ways to try each."""

    kind: str
    element: str
    action: str
    case: Callable[[], Case]  # which raises InputError if the change cannot be written


class Remedy(NamedTuple):
    """Banks, drive treatments and active filters have searches of their own, and so no variants."""

    kinds: tuple[str, ...]
    bought: Callable[[Change], Iterator[Purchase]]
    variants: Callable[["Plant"], Iterator[Variant]] | None = None

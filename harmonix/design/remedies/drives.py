"""What can be fitted to a drive: a reactor, a choke, a broadband filter or another rectifier."""

from collections import defaultdict
from collections.abc import Callable, Iterator, Mapping
from functools import partial
from operator import methodcaller
from typing import NamedTuple

from harmonix.base.errors import InputError, listed
from harmonix.case.model import Case, scenarios_of, settings_of
from harmonix.case.rewriting import rewritten
from harmonix.design.remedies.remedy import Change, Purchase, Remedy, Version, together
from harmonix.design.scope import Scope
from harmonix.elements.common.bus import Site
from harmonix.elements.loads.converter import Converter
from harmonix.elements.loads.converter_fields import FRONT_END

KINDS = ("line_reactor", "dc_choke", "broadband", "twelve_pulse", "eighteen_pulse", FRONT_END)
_REACTORS_PCT, _CHOKE_PCT, _CUTOUT_PCT = (3.0, 5.0), 4.0, 30.0
# A multi-pulse drive's transformer, and how unevenly its bridges share the load.
_TRANSFORMER_PCT, _IMBALANCE_PCT = 4.0, 10.0
_LEAST_REACTOR_GAIN_PCT = 0.5  # a new reactor must exceed the one that is fitted by this much
_CHOKE_LOSS_SHARE = 0.6  # of the losses of a line reactor with the same percentage
_LEAST_BARE_SHARE = 0.1  # of the drives' kW
_BY_PULSES = {12: "twelve_pulse", 18: "eighteen_pulse"}
# At rated load, in percent of the drive's rating. Those of reactors follow from their X/R.
_LOSS_PCT = {"twelve_pulse": 1.5, "eighteen_pulse": 2.0, FRONT_END: 2.0}
_NOT_OF_A_FRONT_END = (
    "dc_choke_pct", "dc_choke_mh", "dc_capacitor_uf", "line_reactor_pct", "line_reactor_mh", "pulses",
    "imbalance_pct", "input_filter", "filter_reactor_pct", "filter_capacitor_pct",
    "filter_tuned_order", "filter_cutout_pct",
)  # fmt: skip

Fitting = Callable[[Converter], Converter]


class Treatment(NamedTuple):
    """All that is done to one drive."""

    fittings: tuple[Fitting, ...] = ()
    is_shifted: bool = False  # it moves behind its bus's phase-shifting transformer

    def applied(self, drive: Converter) -> Converter:
        for fitting in self.fittings:
            drive = fitting(drive)
        return drive


class Drive(NamedTuple):
    """A drive over all scenarios."""

    name: str
    states: Mapping[str, tuple[Converter, Site]]  # by scenario

    @property
    def running(self) -> list[tuple[Converter, Site]]:
        return [(unit, site) for unit, site in self.states.values() if unit.has_bridge]

    @property
    def bus(self) -> str:
        return self.running[0][0].bus

    @property
    def kw(self) -> float:
        return max(rated_kw(unit, site) for unit, site in self.running)

    def purchases(self, treatment: Treatment) -> list[Purchase]:
        states = self.states.items()
        versions = {s: Version(unit, treatment.applied(unit), site) for s, (unit, site) in states}
        return _purchases(self.name, versions)


def rated_kw(drive: Converter, site: Site) -> float:
    return 3e-3 * drive.rated_volts(site) * drive.rated_amps(site)


def loss_kw_at(loss_pct: float, drive: Converter, site: Site) -> float:
    """Return losses that are so many percent at rated load, and go with the square of the load."""
    return (
        drive.in_service * loss_pct / 100 * rated_kw(drive, site) * (drive.loading_pct / 100) ** 2
    )


def _every_drive(case: Case) -> list[Drive]:
    states: dict[str, dict[str, tuple[Converter, Site]]] = defaultdict(dict)
    for scenario in scenarios_of(case):
        for name, converter in scenario.sections["converters"].items():
            states[name][scenario.name] = converter, scenario.site
    return [drive for name, own in states.items() if (drive := Drive(name, own)).running]


def _is_one_drive(drive: Drive) -> bool:
    """Return whether a drive has the same bus and rectifier in every scenario."""
    return len({(u.bus, u.type, u.pulses, u.input_filter) for u, _ in drive.running}) == 1


def _is_ranged(case: Case, name: str) -> bool:
    """Return whether generate sets more of a drive than its load."""
    generate = settings_of(case).generate
    paths = [path.rpartition(".") for path, _ in generate.ranges] if generate else []
    return any(entry == f"converters.{name}" and key != "loading_pct" for entry, _, key in paths)


def drives_of(case: Case) -> list[Drive]:
    """Return the drives that run in some scenario and can be treated, the largest first."""
    return sorted(filter(_is_one_drive, _every_drive(case)), key=lambda one: (-one.kw, one.name))


def untreatable(case: Case) -> Iterator[str]:
    """Yield the reasons why some drives cannot have every treatment."""
    for drive in _every_drive(case):
        label = f"converters.{drive.name}"
        if not _is_one_drive(drive):
            yield f"{label} is not treated, since its bus or its rectifier differs by scenario."
        elif _is_ranged(case, drive.name):
            yield (
                f"{label} cannot have a treatment that changes a field which generate sets. "
                "Write those scenarios out."
            )


def treatments_for(case: Case, drive: Drive) -> list[Treatment]:
    """Return no treatment, and then each that suits a drive and that can be written."""

    def can_write(treatment: Treatment) -> bool:
        try:
            return bool(rewritten(case, {("converters", drive.name): treatment.applied}))
        except InputError:
            return False

    offered = _offered(drive)
    return [Treatment(), *(filter(can_write, offered) if _is_ranged(case, drive.name) else offered)]


def _offered(drive: Drive) -> Iterator[Treatment]:
    converter, site = drive.running[0]
    reactor_pct, choke_pct = map(min, zip(*(fitted_pct(*state) for state in drive.running)))
    is_diode, is_filtered = converter.type == "diode", converter.input_filter == "broadband"
    reactors = [
        partial(_with_reactor, site, pct)
        for pct in _REACTORS_PCT
        if pct > reactor_pct + _LEAST_REACTOR_GAIN_PCT
    ]
    yield from (Treatment((reactor,)) for reactor in reactors)
    if is_diode and choke_pct < _CHOKE_PCT / 2:
        yield Treatment((choke := partial(_with_choke, site),))
        yield from (Treatment((reactor, choke)) for reactor in reactors)
    if converter.pulses == "6" and not is_filtered:
        yield Treatment(is_shifted=True)
        if is_diode:
            yield Treatment((broadband := methodcaller("replace", input_filter="broadband"),))
            if any(u.in_service and u.loading_pct < _CUTOUT_PCT for u, _ in drive.states.values()):
                yield Treatment((broadband, methodcaller("replace", filter_cutout_pct=_CUTOUT_PCT)))
    for pulses in _BY_PULSES:
        if pulses > int(converter.pulses) and not is_filtered:
            yield Treatment((partial(_with_pulses, site, pulses),))
    if is_diode:
        yield Treatment((_as_front_end,))


def with_reactors(scope: Scope) -> Iterator[Case]:
    """Yield the case with a reactor on each drive that has neither that nor a choke, if those matter.

    That often saves a bank a branch.
    """
    drives = [drive for drive in drives_of(scope.case) if drive.bus not in scope.out_of_bounds]
    bare = [
        one
        for one in drives
        if all(max(fitted_pct(*state)) < _CHOKE_PCT / 2 for state in one.running)
    ]
    if sum(drive.kw for drive in bare) > _LEAST_BARE_SHARE * sum(drive.kw for drive in drives):
        reactor = partial(_with_reactor, bare[0].running[0][1], _REACTORS_PCT[0])
        yield rewritten(scope.case, {("converters", drive.name): reactor for drive in bare})


def fitted_pct(drive: Converter, site: Site) -> tuple[float, float]:
    """Return a drive's line reactor and its choke, in percent of its rating."""
    reactor_pu, choke_pu = drive.reactances_pu(site)
    return 100 * reactor_pu, 100 * (choke_pu or 0)


def _with_reactor(site: Site, pct: float, drive: Converter) -> Converter:
    return drive.replace(line_reactor_pct=pct) if fitted_pct(drive, site)[0] < pct else drive


def _with_choke(site: Site, drive: Converter) -> Converter:
    return (
        drive.replace(dc_choke_pct=_CHOKE_PCT) if fitted_pct(drive, site)[1] < _CHOKE_PCT else drive
    )


def _with_pulses(site: Site, pulses: int, drive: Converter) -> Converter:
    reactor_pct, _ = fitted_pct(drive, site)
    if drive.pulses == "6":  # one with more has its transformer already
        reactor_pct += _TRANSFORMER_PCT
    return drive.replace(
        pulses=str(pulses), line_reactor_pct=round(reactor_pct, 3), imbalance_pct=_IMBALANCE_PCT
    )


def _as_front_end(drive: Converter) -> Converter:
    kept = {name: value for name, value in vars(drive).items() if name not in _NOT_OF_A_FRONT_END}
    return Converter(**kept | {"type": FRONT_END})


class _Fitted(NamedTuple):
    kind: str
    words: str
    loss_pct: float
    share: float = 1.0  # of the price per kW


def _fitted(old: Converter, new: Converter, site: Site) -> Iterator[_Fitted]:
    """Yield what a drive has gained. A new rectifier comes with its reactances."""
    if new.type == FRONT_END:
        if old.type != FRONT_END:
            yield _Fitted(FRONT_END, "an active front end", _LOSS_PCT[FRONT_END])
        return
    (had_pct, had_choke_pct), (pct, choke_pct) = fitted_pct(old, site), fitted_pct(new, site)
    if int(new.pulses) > int(old.pulses):
        kind = _BY_PULSES.get(int(new.pulses), "eighteen_pulse")
        yield _Fitted(kind, f"{new.pulses} pulses", _LOSS_PCT[kind])
    elif pct > had_pct:
        loss_pct, share = (pct - had_pct) / new.x_over_r, pct / _REACTORS_PCT[0]
        yield _Fitted("line_reactor", f"a {pct:.3g} % line reactor", loss_pct, share)
    if choke_pct > had_choke_pct:
        loss_pct = _CHOKE_LOSS_SHARE * choke_pct / new.x_over_r
        yield _Fitted("dc_choke", f"a {choke_pct:.3g} % DC choke", loss_pct)
    if new.input_filter == "broadband" != old.input_filter:
        circuit = new.replace(loading_pct=100).filter_circuit(site)
        assert circuit is not None
        # The shunt branch carries its own kvar, and the bridge's harmonics of about a third.
        loss_pu = circuit.series_r + circuit.shunt_r * (circuit.shunt_xc**-2 + 1 / 9)
        cutout = f" whose capacitor opens below {new.filter_cutout_pct:g} % load"
        words = "a broadband filter" + (cutout if new.filter_cutout_pct else "")
        yield _Fitted("broadband", words, 100 * loss_pu)


def _purchases(name: str, versions: Mapping[str, Version]) -> list[Purchase]:
    """Return a purchase for each fitting, for the drive's largest rating. Its words lack the drive."""
    kw = max(rated_kw(old, site) for old, _, site in versions.values())
    found: dict[str, Purchase] = {}
    for scenario, (old, new, site) in versions.items():
        for kind, words, loss_pct, share in _fitted(old, new, site):
            amounts = {f"per_{kind}": 1.0, f"{kind}_per_kw": share * kw}
            if kind == "broadband" and new.filter_cutout_pct:
                amounts["per_broadband_cutout"] = 1.0
            known = found.setdefault(
                kind, Purchase(kind, words, amounts, {}, (("converters", name),))
            )
            loss_kw = {**known.loss_kw, scenario: loss_kw_at(loss_pct, old, site)}
            found[kind] = known._replace(loss_kw=loss_kw)
    return list(found.values())


def _bought(change: Change) -> Iterator[Purchase]:
    alike: dict[tuple[str, str], list[Purchase]] = defaultdict(list)
    for name, versions in change.of("converters"):
        kept = {scenario: one for scenario, one in versions.items() if one.old and one.new}
        for purchase in _purchases(name, kept) if kept else ():
            alike[purchase.kind, purchase.description].append(purchase)
    for (kind, words), purchases in alike.items():
        names = listed([name for purchase in purchases for _, name in purchase.elements], 12)
        yield together(purchases, kind, f"{words} on {'each of ' * (len(purchases) > 1)}{names}")


REMEDY = Remedy(KINDS, _bought)

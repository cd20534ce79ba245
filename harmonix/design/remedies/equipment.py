"""Larger equipment, where a case is judged on its heating: transformers and neutrals."""

import math
from collections.abc import Iterator, Sequence
from contextlib import suppress
from functools import partial
from operator import methodcaller

from harmonix.base.errors import HarmonixError
from harmonix.case.model import Case, changed_everywhere, entries_of, settings_of, with_settings
from harmonix.case.rewriting import rewritten
from harmonix.compliance.assessment import assess
from harmonix.compliance.findings import Finding
from harmonix.criteria.criterion import Kind
from harmonix.design.plant import Plant
from harmonix.design.remedies.remedy import Change, Purchase, Remedy, Variant
from harmonix.elements.transformers.transformer import Transformer

KINDS = K_RATED, LARGER, NEUTRAL = "k_rated_transformer", "larger_transformer", "larger_neutral"
# The usual ratings of IEEE C57.12.00, with some of IEC 60076 between them.
_KVA = (
    15, 30, 45, 75, 112.5, 150, 225, 300, 400, 500, 630, 750, 1000, 1250, 1500, 2000, 2500, 3150, 3750,
    5000, 6300, 7500, 10_000,
)  # fmt: skip
_K_RATINGS = (4.0, 13.0, 20.0)
_CORE_LOSS_PCT = 0.25
_NEUTRAL_TIMES = (1.5, 2.0, 3.0)
# Only a larger size lowers the rms loading, and ten of them reach about eight times the kVA.
_SIZES_TRIED, _LEAST_GROWTH = 10, 1.05


def standard_kva(least_kva: float) -> float:
    """Return the smallest usual rating that is at least ``least_kva``."""
    decade = 10 ** max(0, math.ceil(math.log10(least_kva / _KVA[-1])))
    return float(decade * next(kva for kva in _KVA if decade * kva >= least_kva))


def _variants(plant: Plant) -> Iterator[Variant]:
    """Yield, for each margin and kind of transformer, the least upgrades that end every overload."""
    if not settings_of(plant.case).judge_equipment:
        return
    for margin_pct in plant.scope.margins_pct:
        aim = 1 - margin_pct / 100
        loaded = {
            (finding.location, finding.quantity): finding
            for finding in plant.robust.findings
            if finding.kind is Kind.EQUIPMENT and finding.usage > aim
        }
        for kind in (kind for kind in KINDS if loaded and plant.scope.allows(kind)):
            case = partial(_upgraded, plant, list(loaded.values()), kind, aim)
            yield Variant(kind, "equipment", "upgrade", case)


def _upgraded(plant: Plant, overloads: Sequence[Finding], kind: str, aim: float) -> Case:
    case = plant.case
    for overload in overloads:
        section, _, name = overload.location.partition(".")
        if name not in entries_of(case, section) or (section, name) in plant.scope.out_of_bounds:
            continue
        upgrades: Iterator[methodcaller] = iter(())
        if overload.quantity == "transformer_heating" and kind != NEUTRAL:
            upgrades = _transformers(entries_of(case, section)[name], kind)
        elif overload.quantity == "neutral_current" and plant.scope.allows(NEUTRAL):
            # Only its rating changes, so the distortion is overstated a little.
            amps = entries_of(case, section)[name].neutral_amps
            upgrades = (methodcaller("replace", neutral_rated_a=k * amps) for k in _NEUTRAL_TIMES)
        for upgrade in upgrades:
            if _loading(plant, changed_everywhere(case, section, name, upgrade), overload) <= aim:
                case = rewritten(case, {(section, name): upgrade})
                break
    return case


def _loading(plant: Plant, case: Case, overload: Finding) -> float:
    with suppress(HarmonixError):
        verdict = assess(with_settings(case, iterative=False), plant.robust.plan)
        return max(f.usage for f in verdict.findings if f.key[:2] == overload.key[:2])
    return math.inf


def _transformers(unit: Transformer, kind: str) -> Iterator[methodcaller]:
    """Yield replacements for a transformer, from the smallest. Each keeps its impedance in percent."""
    kva, had_k = unit.kva, unit.k_rating
    for _ in range(_SIZES_TRIED):
        if kind == K_RATED:
            yield from (
                methodcaller("replace", kva=kva, k_rating=k) for k in _K_RATINGS if k > had_k
            )
        kva = standard_kva(_LEAST_GROWTH * kva)
        if kind == LARGER:
            yield methodcaller("replace", kva=kva)


def _bought(change: Change) -> Iterator[Purchase]:
    for name, versions in change.of("transformers"):
        old, new, _ = next(iter(versions.values()))
        if old and new and (new.kva > old.kva or new.k_rating > old.k_rating):
            kind, rating = (
                (K_RATED, f"K-{new.k_rating:g} ") if new.k_rating > old.k_rating else (LARGER, "")
            )
            price = "k_rated_transformer_per_kva" if new.k_rating > 1 else "transformer_per_kva"
            words = f"a {rating}transformer of {new.kva:g} kVA in place of {name}"
            amounts = {"per_transformer": 1, price: new.kva}
            # The load flow has the core's losses only if the case gives them.
            core_kw = 0 if new.no_load_loss_pct else _CORE_LOSS_PCT / 100 * (new.kva - old.kva)
            yield Purchase(
                kind, words, amounts, dict.fromkeys(versions, core_kw), (("transformers", name),)
            )
    for name, versions in change.of("lines"):
        old, new, _ = next(iter(versions.values()))
        if old and new and (new.neutral_rated_a or 0) > (old.neutral_amps or math.inf):
            amounts = {"per_neutral": 1, "neutral_per_amp_km": new.neutral_amps * new.length_km}
            words = f"a neutral of {new.neutral_amps:g} A in {name}"
            yield Purchase(NEUTRAL, words, amounts, elements=(("lines", name),))


REMEDY = Remedy(KINDS, _bought, _variants)

"""Limit tables, one module per standard. docs/reference/standards.md says how well each is confirmed."""

from harmonix.standards import en50160, erec_g5, iacs, iec61000, ieee519, ieee1547
from harmonix.standards.standard import Standard

# Registering a standard here is all that the rest of the code needs.
STANDARDS: dict[str, Standard] = {
    standard.name: standard
    for standard in (
        *ieee519.EDITIONS,
        *iec61000.PARTS,
        *en50160.EDITIONS,
        erec_g5.STANDARD,
        ieee1547.STANDARD,
        iacs.STANDARD,
        Standard("utility", "the case's own table"),
    )
}

"""Recognises network files of other tools, to say how they can be converted."""

import re
from pathlib import Path
from typing import NamedTuple

from harmonix.base.errors import InputError, Problem

_HEAD_BYTES = 20_000
_SAVE = "and save it with pandapower.to_json"


class ForeignFormat(NamedTuple):
    name: str
    suffixes: tuple[str, ...]
    content: str  # a regular expression that the start of such a file matches
    remedy: str


_FORMATS = (
    ForeignFormat(
        "a MATPOWER case",
        (".m", ".mat"),
        r"^\s*function\s+(mpc|\[\s*baseMVA)|^\s*mpc\.(version|baseMVA|bus)\s*=|\AMATLAB \d",
        f"Read it with pandapower's from_mpc (in pandapower.converter), {_SAVE}",
    ),
    ForeignFormat(
        "a PSS/E file",
        (".raw", ".rawx", ".sav", ".seq", ".dyr"),
        r"PSS(\(R\)|®|\(tm\))?/?E[- ]\d|/\s*END OF (BUS|SYSTEM-WIDE) DATA|\"caseid\"\s*:\s*\{"
        r"|\A\s*[01]\s*,\s*[\d.]+\s*,\s*(29|3\d)\s*,",
        f"Convert the RAW file with MATPOWER's psse2mpc, read that with pandapower's from_mpc, {_SAVE}",
    ),
    ForeignFormat(
        "a CIM or CGMES file",
        (".rdf", ".xml", ".zip"),
        r"<rdf:RDF|iec\.ch/TC57",
        f"Read CGMES with pandapower's from_cim (in pandapower.converter.cim), {_SAVE}. "
        "For a distribution feeder, CIMHub writes an OpenDSS script",
    ),
    ForeignFormat(
        "a PowerFactory file",
        (".pfd", ".dgs", ".dz", ".dle"),
        r"^\$\$(General|Elm\w+);|<DGS\b",
        "Export the project from PowerFactory with pandapower's converter "
        f"(pandapower.converter.powerfactory), {_SAVE}",
    ),
    ForeignFormat(
        "a pickle or a table of pandapower's",
        (".p", ".pkl", ".pickle", ".xlsx", ".sqlite", ".db"),
        r"\A\x80[\x02-\x05]|\ASQLite format",
        f"If you trust it, open it with pandapower's from_pickle, from_excel or from_sqlite, {_SAVE}",
    ),
    ForeignFormat(
        "a harmonix case",
        (".yaml", ".yml"),
        r"^harmonix\s*:\s*\d",
        "It needs no import. Give it to `harmonix check`",
    ),
)
_SCRIPT = re.compile(r"^\s*(new\s+[\"']?(object\s*=\s*)?\w+\.|redirect\s|compile\s)", re.I | re.M)


def is_pandapower(path: Path) -> bool:
    """Tell pandapower's JSON from an OpenDSS script, and refuse the files of other tools."""
    try:
        with path.open("rb") as file:
            head = file.read(_HEAD_BYTES).removeprefix(b"\xef\xbb\xbf").decode("latin-1")
    except (OSError, ValueError):
        head = ""  # the reader says why
    text, suffix = head.replace("\0", ""), path.suffix.lower()
    if "pandapowerNet" in text and text.lstrip("\xff\xfe \r\n\t").startswith("{"):
        return True
    if head and not _SCRIPT.search(text):
        by_content = (kind for kind in _FORMATS if re.search(kind.content, text, re.I | re.M))
        by_suffix = (kind for kind in _FORMATS if suffix in kind.suffixes)
        if kind := next(by_content, None) or next(by_suffix, None):
            message = f"this looks like {kind.name}, which harmonix does not import. {kind.remedy}."
            raise InputError([Problem(message, str(path))])
    return suffix == ".json"

"""The case files that files, folders and globs stand for, each with a name for its results."""

import glob
import hashlib
import os
import re
from collections import Counter
from collections.abc import Iterable
from pathlib import Path

from harmonix.base.errors import InputError

_SUFFIXES = (".yaml", ".yml")
_LONGEST_NAME = 100
_RESERVED = re.compile(r"(con|prn|aux|nul|com\d|lpt\d|summary\.csv)(\..*)?", re.I)


def _expand(typed: str) -> list[Path]:
    """Return the case files that a file, a folder or a glob stands for."""
    path = Path(typed)
    if path.is_dir():
        inside = (
            file for file in path.rglob("*") if file.suffix.lower() in _SUFFIXES and file.is_file()
        )
        cases = sorted(
            file
            for file in inside
            if not any(part.startswith(".") for part in file.relative_to(path).parts)
        )
    elif path.exists() or not re.search(r"[*?\[]", typed):
        return [path]  # one that is missing fails on its own, like any broken case
    else:
        # Path.glob takes no absolute pattern.
        matches = sorted(glob.glob(typed, recursive=True))  # noqa: PTH207
        cases = [
            Path(match)
            for match in matches
            if Path(match).suffix.lower() in _SUFFIXES and Path(match).is_file()
        ]
    if not cases:
        raise InputError(f"{typed}: no .yaml case is there. Check the path.")
    return cases


def _safe(name: str) -> str:
    """Return a folder name that every system takes, and that cannot lead out of its parent."""
    name = re.sub(r"[^\w.\- ]", "_", name).strip(". ")[-_LONGEST_NAME:] or "case"
    return f"_{name}" if _RESERVED.fullmatch(name) else name


def _with_folder(path: Path) -> str:
    return _safe(f"{path.resolve().parent.name}-{path.stem}")


def _with_hash(path: Path) -> str:
    return _safe(f"{path.stem}-{hashlib.sha256(os.fsencode(path)).hexdigest()[:8]}")


def named_cases(
    typed: Iterable[str | os.PathLike[str]] | str | os.PathLike[str],
) -> dict[str, Path]:
    """Return the path of each case by its name.

    A case is named by its file, and by its folder too where files share a name.
    """
    items = [typed] if isinstance(typed, str | os.PathLike) else typed
    paths = list(
        {path.resolve(): path for item in items for path in _expand(os.fspath(item))}.values()
    )
    if not paths:
        raise InputError("name at least one case.")
    names = [_safe(path.stem) for path in paths]
    for longer in (_with_folder, _with_hash):
        uses = Counter(name.casefold() for name in names)
        names = [
            longer(path) if uses[name.casefold()] > 1 else name for name, path in zip(names, paths)
        ]
    return dict(zip(names, paths))

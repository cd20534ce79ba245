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
_RESERVED = re.compile(r"(con|prn|aux|nul|com\d|lpt\d|summary\.csv)(\..*)?", re.I)


def _expand(typed: str) -> list[Path]:
    path = Path(typed)
    if path.is_dir():
        inside = (p for p in path.rglob("*") if p.suffix.lower() in _SUFFIXES and p.is_file())
        found = sorted(
            p for p in inside if not any(part[0] == "." for part in p.relative_to(path).parts)
        )
    elif path.exists() or not re.search(r"[*?\[]", typed):
        return [path]  # one that is missing fails on its own, like any broken case
    else:
        # Path.glob takes no absolute pattern.
        matches = sorted(glob.glob(typed, recursive=True))  # noqa: PTH207
        found = [
            Path(m) for m in matches if Path(m).suffix.lower() in _SUFFIXES and Path(m).is_file()
        ]
    if not found:
        raise InputError(f"{typed}: no .yaml case is there. Check the path.")
    return found


def _safe(name: str) -> str:
    """A folder name that every system takes, and that cannot lead out of its parent."""
    name = re.sub(r"[^\w.\- ]", "_", name).strip(". ")[-100:] or "case"
    return f"_{name}" if _RESERVED.fullmatch(name) else name


def _with_folder(path: Path) -> str:
    return _safe(f"{path.resolve().parent.name}-{path.stem}")


def _with_hash(path: Path) -> str:
    return _safe(f"{path.stem}-{hashlib.sha256(os.fsencode(path)).hexdigest()[:8]}")


def named_cases(
    typed: Iterable[str | os.PathLike[str]] | str | os.PathLike[str],
) -> dict[str, Path]:
    """A case is named by its file, and by its folder too where files share a name."""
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

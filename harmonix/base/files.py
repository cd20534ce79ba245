"""Reading text as people save it, and writing files whole or not at all."""

import codecs
import os
from collections.abc import Iterable, Iterator
from contextlib import contextmanager
from pathlib import Path
from typing import IO

from harmonix.base.code_pages import code_page_of
from harmonix.base.errors import InputError, Problem

MAX_TEXT_BYTES = 100_000_000

_MARKS = (
    (codecs.BOM_UTF32_LE, "utf-32"),
    (codecs.BOM_UTF32_BE, "utf-32"),
    (codecs.BOM_UTF8, "utf-8-sig"),
    (codecs.BOM_UTF16_LE, "utf-16"),
    (codecs.BOM_UTF16_BE, "utf-16"),
)


def encoding_of(data: bytes) -> str:
    """Return the encoding that the bytes declare or betray."""
    for mark, encoding in _MARKS:
        if data.startswith(mark):
            return encoding
    head = data[:400]
    if head.count(0) > len(head) // 4:
        return "utf-16-le" if head[1::2].count(0) > head[::2].count(0) else "utf-16-be"
    try:
        data.decode("utf-8")
    except UnicodeDecodeError:
        return code_page_of(data)
    return "utf-8"


def read_text(path: Path, most_bytes: int = MAX_TEXT_BYTES) -> str:
    """Return the text of a file, with its line ends as they are."""

    def refuse(message: str) -> InputError:
        return InputError([Problem(message, str(path))])

    try:
        with path.open("rb") as file:
            data = file.read(most_bytes + 1)
    except OSError as error:
        raise refuse(f"cannot read the file: {error.strerror}. Check the path.") from None
    except ValueError:
        raise refuse("this is not a path. Correct it.") from None
    if len(data) > most_bytes:
        raise refuse(f"the file is larger than the limit of {most_bytes // 10**6} MB.")
    try:
        return data.decode(encoding_of(data))
    except UnicodeDecodeError:
        raise refuse("this is not a text file that can be read. Save it as UTF-8.") from None


def refuse_overwrite(path: Path, inputs: Iterable[Path]) -> None:
    """Raise if ``path`` is one of the inputs, under any name."""
    if path.exists() and any(source.exists() and path.samefile(source) for source in inputs):
        raise InputError(
            [Problem("this is an input, and is never overwritten. Choose another name.", str(path))]
        )


@contextmanager
def naming_failures(path: Path) -> Iterator[None]:
    """Report a failure of the system as one to write this file."""
    try:
        yield
    except OSError as error:
        message = f"cannot write the file: {error.strerror}. Choose another place, or free space."
        raise InputError([Problem(message, str(path))]) from None


@contextmanager
def replacing(path: Path, inputs: Iterable[Path] = (), durable: bool = True) -> Iterator[IO[bytes]]:
    """Yield a binary file that takes the place of ``path`` only once it is complete.

    A ``durable`` one is also whole after a power cut, at the price of waiting for the disk.
    """
    with naming_failures(path):
        refuse_overwrite(path, inputs)
        if path.exists() and not path.is_file():
            raise InputError([Problem("this is not a regular file. Name a file.", str(path))])
        target = path.resolve()
        target.parent.mkdir(parents=True, exist_ok=True)
        draft = target.with_name(f".{target.name[:100]}.{os.getpid()}.tmp")
        try:
            with draft.open("wb") as file:
                yield file
                if durable:
                    file.flush()
                    os.fsync(file.fileno())
            draft.replace(target)
        finally:
            draft.unlink(missing_ok=True)


def write_text(path: Path, text: str, inputs: Iterable[Path] = (), durable: bool = True) -> None:
    """Write UTF-8 text atomically, and never over one of ``inputs``."""
    with replacing(path, inputs, durable) as file:
        file.write(text.encode("utf-8"))

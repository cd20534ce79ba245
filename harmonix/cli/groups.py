"""Groups of options, which a command takes as one parameter.

Typer reads options from a function's signature. ``expanded`` shows it a signature with the fields
of each group in place of the group, and gives the command the groups, filled in.
"""

from collections.abc import Callable, Iterator, Mapping
from inspect import Parameter, Signature, signature
from typing import Any


class OptionGroup:
    """The base of a dataclass whose fields are options, or other groups."""


def expanded(command: Callable[..., None]) -> Callable[..., None]:
    """Return the command as Typer needs it, with a parameter for each option."""

    def run(**values: Any) -> None:
        _call(command, values)

    options = list(_options(command))
    run.__doc__ = command.__doc__
    run.__annotations__ = {option.name: option.annotation for option in options}
    run.__signature__ = Signature(options)  # type: ignore[attr-defined]
    return run


def _is_group(parameter: Parameter) -> bool:
    return isinstance(parameter.annotation, type) and issubclass(parameter.annotation, OptionGroup)


def _options(taker: Callable[..., Any]) -> Iterator[Parameter]:
    for parameter in signature(taker).parameters.values():
        if _is_group(parameter):
            yield from _options(parameter.annotation)
        else:
            yield parameter.replace(kind=Parameter.KEYWORD_ONLY)


def _call(taker: Callable[..., Any], values: Mapping[str, Any]) -> Any:
    """Call a command, or make a group, with the values that it takes."""
    arguments = {
        name: _call(parameter.annotation, values) if _is_group(parameter) else values[name]
        for name, parameter in signature(taker).parameters.items()
    }
    return taker(**arguments)

"""Optional dependencies."""

from importlib import import_module
from typing import Any

from harmonix.base.errors import InputError


def require(module: str, extra: str, package: str) -> Any:
    """Import a module that an extra provides, or say in one line what to install."""
    try:
        return import_module(module)
    except ImportError:
        raise InputError(
            f'this needs the "{extra}" extra. Install it with: pip install {package} '
            f'(or, in a clone, pip install ".[{extra}]")'
        ) from None

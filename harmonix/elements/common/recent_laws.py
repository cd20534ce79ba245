"""Laws that remember their latest values, since the states of a plant share most of its equipment."""

from collections.abc import Callable, Hashable, Sequence
from functools import lru_cache
from typing import Any

from harmonix.base.arrays import Array

# Together these hold at most 16 MB.
_MOST_REMEMBERED, _LARGEST_REMEMBERED = 200, 5000
_recent: dict[Hashable, Array] = {}


@lru_cache(maxsize=256)
def remembering(law: Callable[[Array, Sequence[Any]], Array]) -> Callable[..., Array]:
    """Return the same law, with values that are read-only because they may be shared."""

    def recalled(orders: Array, parameters: Sequence[Any]) -> Array:
        if orders.size * len(parameters) > _LARGEST_REMEMBERED:
            return law(orders, parameters)
        key = law, orders.dtype, orders.shape, orders.tobytes(), *parameters
        if (values := _recent.get(key)) is None:
            values = law(orders, parameters)
            if values.size <= _LARGEST_REMEMBERED:
                if len(_recent) >= _MOST_REMEMBERED:
                    _recent.clear()
                values.flags.writeable = False
                _recent[key] = values
        return values

    return recalled

"""Anderson's acceleration of a fixed-point iteration."""

import numpy as np

from harmonix.base.arrays import Array

_TINY = 1e-300  # keeps a division finite
_REGULARISATION = 1e-6  # keeps the weights small when past steps are nearly alike


class Anderson:
    """Combines the last steps of an iteration into a better one."""

    def __init__(self, memory: int, mixing: float) -> None:
        """Keep ``memory`` past differences, and take the share ``mixing`` of the step that they leave."""
        self._memory, self._mixing = memory, mixing
        self._last: tuple[Array, Array] | None = None
        self._moves: list[Array] = []
        self._changes: list[Array] = []

    def move(self, point: Array, step: Array) -> Array:
        """Return the move from ``point`` that the steps so far predict to be best. All arrays are real."""
        if self._last is not None:
            last_point, last_step = self._last
            change = step - last_step
            size = np.linalg.norm(change) + _TINY
            self._moves = [*self._moves, (point - last_point) / size][-self._memory :]
            self._changes = [*self._changes, change / size][-self._memory :]
        self._last = point, step
        if not self._changes:
            return self._mixing * step
        moves, changes = np.array(self._moves), np.array(self._changes)
        products = changes @ changes.T + _REGULARISATION * np.eye(len(changes))
        weights = np.linalg.solve(products, changes @ step)
        return self._mixing * (step - weights @ changes) - weights @ moves

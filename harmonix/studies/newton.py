"""The nonlinear MANA equations of the load flow, and the iterations that solve them."""

from collections.abc import Callable
from contextlib import suppress
from typing import Any, NamedTuple

import numpy as np

from harmonix.base.arrays import Array
from harmonix.network.demands import Demands
from harmonix.network.equations import Equations
from harmonix.network.structure import BASE_VA
from harmonix.studies.flow_matrices import Solve, matrices_of

STEP_TOLERANCE_PU = 1e-11
RESIDUAL_TOLERANCE = 1e-9
# A step this small that has stopped shrinking is rounding noise, in a weakly grounded zone.
_NOISE_PU = 1e-6
# Near the solution, a large Jacobian is kept while each step is under this share of the last.
_LARGE_UNKNOWNS, _QUICK_CONTRACTION = 2000, 0.2
# Machines that hold the same voltage would leave their shares open. This droop at rated reactive
# power divides it by rating.
_DROOP_PU = 1e-8
_MOST_FIXED_POINT_STEPS, _MOST_NEWTON_STEPS = 60, 20
# The fixed point has slowed once a step is over this share of the last.
_SLOW_CONTRACTION = 0.6
_NEAR_PU = 1e-2  # from a step this small, Newton-Raphson can finish
_LARGEST_STEP_PU = 0.4
# A larger fall of voltage in one rise of the load may have jumped to the lower solution.
_LARGEST_FALL_PU = 0.25
_LEAST_STRIDE = 1e-3  # of the whole load


class Unknowns(NamedTuple):
    """Unknowns in per unit, and the reactive power that each voltage-holding demand draws."""

    x: Array
    q: Array


class Diverged(Exception):
    """No solution beyond ``loading``, the share of all power at which ``state`` was the last."""

    def __init__(self, loading: float, state: Unknowns) -> None:
        super().__init__(loading)
        self.loading, self.state = loading, state


class LoadFlow:
    """M x + W* g(|W x|) W x = b, where g is each demand branch's admittance at its voltage."""

    def __init__(self, equations: Equations, demands: Demands, emfs: Array) -> None:
        self.demands, self.node_count = demands, equations.node_count
        self._matrices = matrices_of(equations, demands)
        self.matrix, self.w = self._matrices.network, self._matrices.w
        self.b = emfs * equations.scale / BASE_VA
        self.w_adjoint = self.w.conj().T
        self.holding = np.ones(len(demands.held), dtype=bool)  # false at a reactive limit
        self.droop = _DROOP_PU * BASE_VA / demands.rated_va
        self.iterations = 0

    def admittances(self, size: Array, q: Array, loading: float = 1.0) -> Array:
        size = np.maximum(size, 1e-9)
        power = self.demands.power_va(size) * (loading / BASE_VA)
        if len(q):
            power[self.demands.held] += 1j * q
        return power.conj() / size**2

    def currents(self, state: Unknowns, loading: float = 1.0) -> Array:
        u = self.w @ state.x
        return self.admittances(np.abs(u), state.q, loading) * u

    def mismatch(self, state: Unknowns, loading: float = 1.0) -> Array:
        return self.matrix @ state.x + self.w_adjoint @ self.currents(state, loading) - self.b

    def solve(self, flat_start: Callable[[], Array]) -> Unknowns:
        """Return the solved unknowns. ``flat_start`` gives per-unit node voltages with no load and no shunts.

        Raises ``Diverged``, or ``RuntimeError`` if even the linear network is singular.
        """
        with np.errstate(all="ignore"):
            state = None if len(self.demands.held) else self._fixed_point()
            state = self._within_reactive_limits(state or self._continuation(flat_start()))
            terms = abs(self.matrix) @ np.maximum(np.abs(state.x), 1) + np.abs(self.b) + 1e-3
            if not (np.abs(self.mismatch(state)) <= RESIDUAL_TOLERANCE * terms).all():
                raise Diverged(1.0, state)
        return state

    def _size(self, step: Array, x: Array) -> float:
        """Measure a step by its voltages alone, since the currents follow from them.

        The current that circulates in a loop of tiny impedances is rounding noise, and never settles.
        """
        nodes = slice(self.node_count)
        return float((np.abs(step[nodes]) / np.maximum(np.abs(x[nodes]), 1)).max())

    def _linearised(self, loading: float) -> Solve:
        """Return the factors of the network with each demand as its nominal admittance."""
        nominal = self.admittances(np.ones(self.w.shape[0]), np.zeros(len(self.holding)), loading)
        nominal[self.demands.held] = 0
        return self._matrices.solver(self.matrix + self._of_demands(nominal, self.w))

    def _of_demands(self, admittances: Array, w: Any) -> Any:
        return self.w_adjoint @ self._matrices.rows_times(admittances, w)

    def _fixed_point(self) -> Unknowns | None:
        """Iterate on one factorisation, and give up with None as soon as that slows."""
        solve, last = self._linearised(1.0), np.inf
        state = Unknowns(solve(self.b), np.zeros(0))
        for count in range(_MOST_FIXED_POINT_STEPS):
            self.iterations += 1
            step = solve(self.mismatch(state))
            state, size = Unknowns(state.x - step, state.q), self._size(step, state.x)
            if size < STEP_TOLERANCE_PU or last <= size < _NOISE_PU:
                return state
            if not size < _SLOW_CONTRACTION * last and count > 2 and not size < _NOISE_PU:
                return self._finished(state) if size < _NEAR_PU else None
            last = size
        return None

    def _finished(self, state: Unknowns) -> Unknowns | None:
        """Finish from near the solution. Factorising is most of the work on a large network."""
        if len(state.x) > _LARGE_UNKNOWNS:
            with suppress(RuntimeError):
                if (solved := self._with_one_jacobian(state)) is not None:
                    return solved
        return self._newton(state, 1.0)

    def _with_one_jacobian(self, state: Unknowns) -> Unknowns | None:
        count, last = len(state.x), np.inf
        solve = self._matrices.solver(self._jacobian(state, 1.0, np.zeros(count)))
        while True:
            self.iterations += 1
            mismatch = self.mismatch(state)
            step = solve(np.concatenate([mismatch.real, mismatch.imag]))
            change = step[:count] + 1j * step[count:]
            state, size = Unknowns(state.x - change, state.q), self._size(change, state.x)
            if size < STEP_TOLERANCE_PU or last <= size < _NOISE_PU:
                return state
            if not (
                size < min(_QUICK_CONTRACTION * last, 0.1) or size < min(0.5 * last, _NOISE_PU)
            ):
                return self._newton(state, 1.0) if size < _NOISE_PU else None
            last = size

    def _continuation(self, flat: Array) -> Unknowns:
        """Raise the load from nothing, which keeps to the solution that a real network is on."""
        state = Unknowns(np.pad(flat, (0, len(self.b) - len(flat))), np.zeros(len(self.holding)))
        reached, stride = 0.0, 1.0
        while reached < 1:
            target = min(1.0, reached + stride)
            solved = self._newton(state, target, polar=True) or self._newton(state, target)
            fall = np.inf if solved is None else self._largest_fall(state, solved)
            if solved is not None and (fall < _LARGEST_FALL_PU or (stride < 0.01 and reached == 0)):
                state, reached, stride = solved, target, 1.5 * stride
            elif (stride := stride / 2) < _LEAST_STRIDE:
                raise Diverged(reached, state)
        return state

    def _largest_fall(self, before: Unknowns, after: Unknowns) -> float:
        return float((np.abs(self.w @ before.x) - np.abs(self.w @ after.x)).max(initial=0))

    def _newton(self, state: Unknowns, loading: float, polar: bool = False) -> Unknowns | None:
        """Run Newton-Raphson in real and imaginary parts, since power is not analytic in voltage.

        ``polar`` balances power and steps in size and angle at the nodes near nominal voltage,
        which converges from further away when angles are large.
        """
        size, last = len(state.x), np.inf
        for _ in range(_MOST_NEWTON_STEPS):
            self.iterations += 1
            mismatch = self.mismatch(state, loading)
            off = np.abs(self.w @ state.x)[self.demands.held] - self.demands.held_pu
            off = (off - self.droop * state.q) * self.holding
            turning = polar & (np.abs(state.x) > 0.5) & (np.arange(size) < self.node_count)
            per_volt = np.where(turning, 1 / state.x, 0)
            jacobian = self._jacobian(state, loading, mismatch * per_volt.conj())
            errors = np.concatenate([mismatch.real, mismatch.imag, off])
            try:
                step = self._matrices.solve(jacobian, errors)
            except RuntimeError:
                return None
            change = step[:size] + 1j * step[size : 2 * size]
            length = self._size(change, state.x)
            if not np.isfinite(length):
                return None
            reach = np.abs((change * per_volt).real if polar else self.w @ change).max(initial=0)
            damping = min(1.0, _LARGEST_STEP_PU / max(float(reach), 1e-9))
            relative = damping * change * per_volt
            turned = state.x * (1 - relative.real) * np.exp(-1j * relative.imag)
            x = np.where(turning, turned, state.x - damping * change)
            state = Unknowns(x, state.q - damping * step[2 * size :])
            if length < STEP_TOLERANCE_PU or last <= length < _NOISE_PU:
                return state
            last = length
        return None

    def _jacobian(self, state: Unknowns, loading: float, of_power: Array) -> Any:
        """Return the real Jacobian.

        ``of_power`` is what balancing power in place of current adds to each row.
        """
        u, held = self.w @ state.x, self.demands.held
        size = np.maximum(np.abs(u), 1e-9)
        g, above, below = (
            self.admittances(size * k, state.q, loading) for k in (1, 1 + 1e-6, 1 - 1e-6)
        )
        slope = (above - below) / 4e-6  # g'(r) r / 2
        matrices = self._matrices
        plain = self.matrix + self._of_demands(g + slope, self.w)
        mirrored = self._of_demands(slope * (u / size) ** 2, self.w.conj())
        mirrored = mirrored + matrices.diagonal(of_power)
        total, difference = plain + mirrored, plain - mirrored
        blocks = [[total.real, -difference.imag], [total.imag, difference.real]]
        if len(held):
            rows = self.w[held]
            by_q = matrices.rows_times(-1j * (u / size**2)[held], rows.conj()).T
            by_x = matrices.rows_times((u.conj() / size)[held] * self.holding, rows)
            blocks[0].append(by_q.real)
            blocks[1].append(by_q.imag)
            blocks.append(
                [by_x.real, -by_x.imag, matrices.diagonal(np.where(self.holding, -self.droop, 1))]
            )
        return matrices.joined(blocks)

    def _within_reactive_limits(self, state: Unknowns) -> Unknowns:
        """Fix a machine at the limit that it passes, and free one whose voltage has recovered."""
        demands = self.demands
        if not len(demands.held):
            return state
        least, most = demands.least_var / BASE_VA, demands.most_var / BASE_VA
        for _ in range(10 + 4 * len(least)):
            error = np.abs(self.w @ state.x)[demands.held] - demands.held_pu
            beyond = self.holding & ((state.q < least - 1e-9) | (state.q > most + 1e-9))
            recovered = np.where(state.q <= least, error > 1e-7, error < -1e-7)
            recovered &= ~self.holding & (least < most)
            if not beyond.any() and not recovered.any():
                return state
            self.holding ^= beyond if beyond.any() else recovered
            solved = self._newton(Unknowns(state.x, np.clip(state.q, least, most)), 1.0)
            if solved is None:
                break
            state = Unknowns(
                solved.x, np.where(self.holding, solved.q, np.clip(state.q, least, most))
            )
        raise Diverged(1.0, state)

"""Rate constants of a batch reactor, fitted to noisy concentrations by Radau collocation.

The data are synthetic: all five species at 50 times, with seeded noise. The collocation has three
points on each of equal elements. The start is k = 1, with profiles drawn through the data.
"""

from functools import cached_property

import numpy as np
from numpy.polynomial.polynomial import polyvander
from scipy import sparse
from scipy.integrate import solve_ivp

from problems.problem import Array, Matrix, Problem
from problems.sources.models.pattern import Pattern

SPECIES = "ABCDE"
REACTIONS = (  # reactants, products, and the mass-action constant behind the data
    ("AB", "C", 2.0),
    ("C", "AB", 0.5),
    ("BC", "D", 1.2),
    ("D", "E", 0.6),
    ("AA", "", 0.3),  # this and the next make tar, which nobody measures
    ("AE", "", 0.8),
)
CHARGE = np.array([1.5, 2.0, 0.0, 0.0, 0.0])  # the concentrations at t = 0
DURATION = 5.0
SAMPLE_TIMES = np.linspace(0, DURATION, 51)[1:]
NOISE = 0.01  # the standard deviation of a measurement

_COUNT = len(SPECIES)
_STOICHIOMETRY = np.array(  # reaction × species
    [[made.count(s) - used.count(s) for s in SPECIES] for used, made, _ in REACTIONS], dtype=float
)
# The two factors of each rate. A first-order reaction's second is a column of ones, `_COUNT`.
_FACTORS = np.array([[*map(SPECIES.index, used), _COUNT][:2] for used, _, _ in REACTIONS])
# One "use" for each reactant of each reaction: its species, and the rate's other factor.
_USE_REACTION, _SIDE = np.nonzero(_FACTORS < _COUNT)
_USE_SPECIES, _USE_PARTNER = _FACTORS[_USE_REACTION, _SIDE], _FACTORS[_USE_REACTION, 1 - _SIDE]
_SECOND_ORDER = _USE_PARTNER < _COUNT
_BY_CONSTANT = np.nonzero(_STOICHIOMETRY)  # (reaction, the species that it changes)
_BY_USE = np.nonzero(_STOICHIOMETRY[_USE_REACTION])  # (use, the species that it changes)

_NODES = np.array([0, (4 - 6**0.5) / 10, (4 + 6**0.5) / 10, 1])  # the start, then Radau IIA's
_STAGES = _NODES.size - 1
_LAGRANGE = np.linalg.inv(polyvander(_NODES, _STAGES))  # column j: the coefficients of ℓ_j


class KineticsFit(Problem):
    """min ½Σ((z(t_i) − measured_i)/σ)² subject to ż = Sᵀr(z, k) at the collocation points.

    x is the concentrations z, point by point, then ln k, which keeps k positive without bounds.
    An element's last point is the next one's start, so continuity needs no constraint.

    c is the error in ż, not multiplied by the element's length, so that an absolute tolerance
    bounds the drift over the whole batch on any mesh. The data do not depend on the mesh.
    """

    def __init__(self, elements: int) -> None:
        length = DURATION / elements
        times = length * (np.arange(elements)[:, None] + _NODES[1:]).ravel()
        measured = measurements()
        # The usual start: profiles drawn through the data, and every constant at 1.
        profiles = [
            np.interp(times, np.r_[0, SAMPLE_TIMES], column)
            for column in np.vstack([CHARGE, measured]).T
        ]
        start = np.r_[np.column_stack(profiles).ravel(), np.zeros(len(REACTIONS))]
        super().__init__(f"kinetics:{elements}", start, times.size * _COUNT)

        slopes = polyvander(_NODES[1:], _STAGES - 1) * np.arange(1, _STAGES + 1) @ _LAGRANGE[1:]
        self._slope, self._slope_offset = self._affine_map(
            np.repeat(np.arange(elements), _STAGES), np.tile(slopes / length, (elements, 1))
        )
        element = np.minimum((SAMPLE_TIMES / length).astype(int), elements - 1)
        self._misfit, offset = self._affine_map(
            element, polyvander(SAMPLE_TIMES / length - element, _STAGES) @ _LAGRANGE / NOISE
        )
        self._misfit_offset = offset - measured.ravel() / NOISE

        first = np.arange(0, self.m, _COUNT)[:, None]  # each point's first variable and row
        blocks = [
            (first + _BY_USE[1], first + _USE_SPECIES[_BY_USE[0]]),
            (first + _BY_CONSTANT[1], self.m + _BY_CONSTANT[0]),
        ]
        self._jacobian = Pattern((self.m, self.n), blocks, self._slope)

    def evaluate_values(self, x: Array) -> tuple[float, Array]:
        misfit = self._misfit @ x + self._misfit_offset
        production = _rates(*self._unpack(x)) @ _STOICHIOMETRY
        return misfit @ misfit / 2, self._slope @ x + self._slope_offset - production.ravel()

    def evaluate_derivatives(self, x: Array) -> tuple[Array, Matrix]:
        factors, constants = self._unpack(x)
        partials = constants[_USE_REACTION] * factors[:, _USE_PARTNER]
        jacobian = self._jacobian.filled(
            -_STOICHIOMETRY[_USE_REACTION][_BY_USE] * partials[:, _BY_USE[0]],
            -_STOICHIOMETRY[_BY_CONSTANT] * _rates(factors, constants)[:, _BY_CONSTANT[0]],
        )
        return (self._misfit @ x + self._misfit_offset) @ self._misfit, jacobian

    def evaluate_hessian(self, x: Array, multipliers: Array, objective_weight: float) -> Matrix:
        factors, constants = self._unpack(x)
        weights = -multipliers.reshape(-1, _COUNT) @ _STOICHIOMETRY.T  # of each rate in λᵀc
        by_use = (weights * constants)[:, _USE_REACTION]
        mixed = by_use * factors[:, _USE_PARTNER]
        pattern, objective_entries = self._hessian
        return pattern.filled(
            objective_weight * objective_entries,
            by_use[:, _SECOND_ORDER],
            mixed,
            mixed,
            (weights * _rates(factors, constants)).sum(axis=0),
        )

    def load_hessian(self) -> None:
        _ = self._hessian

    @cached_property
    def _hessian(self) -> tuple[Pattern, Array]:
        objective = sparse.coo_array(self._misfit.T @ self._misfit)
        first, constants = np.arange(0, self.m, _COUNT)[:, None], np.arange(self.m, self.n)
        blocks = [
            objective.coords,
            (first + _USE_SPECIES[_SECOND_ORDER], first + _USE_PARTNER[_SECOND_ORDER]),
            (first + _USE_SPECIES, constants[_USE_REACTION]),
            (constants[_USE_REACTION], first + _USE_SPECIES),
            (constants, constants),
        ]
        return Pattern((self.n, self.n), blocks), objective.data

    def _unpack(self, x: Array) -> tuple[Array, Array]:
        return _with_ones(x[: self.m].reshape(-1, _COUNT)), np.exp(x[self.m :])

    def _affine_map(self, element: Array, weights: Array) -> tuple[Matrix, Array]:
        """M and b, where Mx + b combines the nodes of element[i] by weights[i], by species."""
        rows = np.repeat(np.arange(element.size), _NODES.size)
        nodes = (_STAGES * element[:, None] + np.arange(_NODES.size)).ravel()
        shape = (element.size, self.m // _COUNT + 1)
        by_node = sparse.csr_array((weights.ravel(), (rows, nodes)), shape=shape)
        by_variable = sparse.kron(by_node, sparse.eye_array(_COUNT), format="csr")
        matrix = by_variable[:, _COUNT:]  # the first node is the charge, which is known
        matrix.resize((matrix.shape[0], self.n))
        return matrix, by_variable[:, :_COUNT] @ CHARGE


def measurements() -> Array:
    """The true concentrations at the sample times (a row each), plus seeded noise."""
    constants = np.array([constant for _, _, constant in REACTIONS])
    truth = solve_ivp(
        lambda _, z: _rates(_with_ones(z[None]), constants)[0] @ _STOICHIOMETRY,
        (0, DURATION),
        CHARGE,
        method="DOP853",
        t_eval=SAMPLE_TIMES,
        rtol=1e-10,
        atol=1e-12,
    ).y.T
    # RandomState's stream is frozen, and rounding hides the integrator's last digits, so the
    # data are the same with any version of the libraries.
    return np.round(truth + NOISE * np.random.RandomState(0).standard_normal(truth.shape), 4)


def _with_ones(concentrations: Array) -> Array:
    return np.column_stack([concentrations, np.ones(len(concentrations))])


def _rates(factors: Array, constants: Array) -> Array:
    return constants * factors[:, _FACTORS[:, 0]] * factors[:, _FACTORS[:, 1]]

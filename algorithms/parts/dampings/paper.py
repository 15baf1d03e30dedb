"""ζ by (3.38) and (3.39), with cos θ_k or without; and ζ = 1."""

from typing import Any

from algorithms.algebra.vectors import norm
from algorithms.sqp.damping import Damping
from algorithms.sqp.values import DampingTerms

_SAMPLES = 16  # values of ζ among which the last crossing of (3.38) is looked for
_BISECTIONS = 40


class Undamped(Damping):
    name = "none"

    def zeta(self, terms: DampingTerms) -> float:
        return 1.0


class PaperDamping(Damping):
    """(3.38) with 1 in the place of cos θ_k, so that it holds whatever θ_k is."""

    name = "paper"
    ensures_descent = True

    def zeta(self, terms: DampingTerms) -> float:
        return _largest_zeta(terms, cosine=1)


class CosineDamping(Damping):
    """(3.38) as it stands. Its cos θ_k depends on ζ by (3.31), so it is solved numerically."""

    name = "cosine"
    ensures_descent = True

    def zeta(self, terms: DampingTerms) -> float:
        # 0 ≤ cos θ_k ≤ 1 brackets the answer. Between the two there may be several roots.
        low, high = _largest_zeta(terms, cosine=1), _largest_zeta(terms, cosine=0)
        if not low < high or _is_allowed(terms, high):
            return high
        width = (high - low) / _SAMPLES
        samples = (low + width * index for index in reversed(range(1, _SAMPLES)))
        zeta = next((each for each in samples if _is_allowed(terms, each)), low)
        for _ in range(_BISECTIONS):
            width /= 2
            if _is_allowed(terms, zeta + width):
                zeta += width
        return zeta


def _coefficients(terms: DampingTerms, cosine: Any) -> tuple[Any, Any]:
    """For a given cos θ_k, (3.38) is aζ² + bζ ≤ ρ‖c‖₁."""
    r, w = terms.step.here.reduced_gradient, terms.w
    return w @ terms.b_inverse_w, 2 * cosine * abs(r @ w) + w @ terms.b_inverse_r


def _largest_zeta(terms: DampingTerms, cosine: float) -> float:
    """(3.39), for a given cos θ_k."""
    (a, b), room = _coefficients(terms, cosine), terms.room
    if a + b <= room or not a > 0:
        return 1.0
    root = (b * b + 4 * a * room) ** 0.5
    return 2 * room / (b + root) if b > 0 else (root - b) / (2 * a)


def _is_allowed(terms: DampingTerms, zeta: float) -> bool:
    right, p_z = terms.step.here.reduced_gradient + zeta * terms.w, terms.p_z(zeta)
    lengths = norm(right) * norm(p_z)
    a, b = _coefficients(terms, -(right @ p_z) / lengths if lengths > 0 else 1)  # (3.31)
    return bool(zeta * (b + zeta * a) <= terms.room)

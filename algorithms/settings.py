"""The parts and constants that make up a variant. docs/method.md explains each."""

from collections.abc import Mapping
from dataclasses import dataclass, fields, replace
from math import inf, isnan
from typing import Any

from problems.names import InputError, match_name


@dataclass(frozen=True)
class Settings:
    # The parts.
    basis: str = "coordinate"
    range_step: str = "newton"
    cross_term: str = "hybrid"
    hessian: str = "bfgs"
    criterion: str = "paper"
    acceptance: str = "armijo"
    memory: str = "by-size"

    # The paper's constants, which it leaves open.
    eta: float = 1e-4  # η of (3.45)
    tau_min: float = 0.1  # τ and τ' of step 10
    tau_max: float = 0.5
    rho: float = 1.0  # ρ of (3.38) and (3.40)
    mu_initial: float = 0.0  # μ₁, before (3.40) raises it
    b_initial: float = 1.0  # B₁ is this multiple of I
    big_gamma: float = 20.0  # Γ of (3.13)
    gamma_fd: float = 10.0  # γ_fd of (3.19)
    gamma_scale: float = 0.1  # γ_k = gamma_scale · (n − m)^¼ · k^−gamma_decay
    gamma_decay: float = 1.1
    controls: tuple[int, ...] = ()  # the nonbasic variables to start with; empty: chosen
    pairs: int = 20  # kept by a limited-memory matrix

    # Additions to the paper. `PAPER` switches each one off.
    basis_limit: float = 3.0  # a new basis when max|C⁻¹N| passes this
    basis_change: bool = True
    rank_check: bool = True
    nonfinite_backtrack: bool = True
    maratos: str = "correction"
    restoration: bool = True
    restart: bool = True
    step_cap: float = 2.0
    violation_cap: float = 10.0
    penalty_falls: int = 30
    relaxation: bool = False
    scale_b: bool = True
    damped_bfgs: bool = False
    far_sigma: float = 0.1  # above this σ, every variant follows one update rule

    def changed(self, options: Mapping[str, Any]) -> "Settings":
        """These settings with `options` applied, given as values or as the text of values."""
        names = [field.name for field in fields(self)]
        given = {
            match_name(key.replace("-", "_"), [*names, "preset"], "option"): value
            for key, value in options.items()
        }
        preset = match_name(str(given.pop("preset", "default")), PRESETS, "preset")
        changes = {key: _convert(key, value, getattr(self, key)) for key, value in given.items()}
        settings = replace(self, **(PRESETS[preset] | changes))
        settings._check_together()
        return settings

    def _check_together(self) -> None:
        if self.tau_min > self.tau_max:
            raise InputError("option tau_min must not exceed tau_max")
        if self.cross_term == "hessian" and self.hessian in ("bfgs", "fixed"):
            raise InputError(f"cross_term=hessian needs a model of W, not hessian={self.hessian}")
        if self.hessian in ("secant", "by-size") and self.basis != "orthonormal":
            raise InputError(f"hessian={self.hessian} needs basis=orthonormal")
        if self.maratos in ("watchdog", "both") and self.acceptance != "armijo":
            raise InputError(f"maratos={self.maratos} needs acceptance=armijo")


PAPER: dict[str, Any] = {
    "basis_change": False,
    "rank_check": False,
    "nonfinite_backtrack": False,
    "maratos": "none",
    "restoration": False,
    "restart": False,
    "step_cap": inf,
    "violation_cap": inf,
    "penalty_falls": 0,
    "relaxation": False,
    "scale_b": False,
    "damped_bfgs": False,
    "far_sigma": inf,
}
PRESETS: dict[str, dict[str, Any]] = {"default": {}, "paper": PAPER}

CHOICES = {
    "basis": ("coordinate", "orthogonal", "orthonormal"),
    "cross_term": (
        "none",
        "broyden",
        "finite-diff",
        "hybrid",
        "coleman-conn",
        "gurwitz",
        "hessian",
    ),
    "hessian": ("bfgs", "fixed", "exact", "differences", "secant", "by-size"),
    "criterion": ("paper", "broyden-only", "finite-diff-only", "tangential", "always"),
    "acceptance": ("armijo", "weighted", "unit"),
    "range_step": ("newton", "bounded"),
    "memory": ("by-size", "full", "limited"),
    "maratos": ("none", "correction", "watchdog", "both"),
}

# Open intervals. A number that is not listed must be positive and finite.
_RANGES = {
    "eta": (0, 0.5),
    "tau_min": (0, 1),
    "tau_max": (0, 1),
    "gamma_decay": (1, inf),  # γ_k must be summable
    "basis_limit": (1, inf),
}
_MAY_BE_ZERO = ("mu_initial", "penalty_falls")
_MAY_BE_INFINITE = (
    "step_cap",
    "violation_cap",
    "far_sigma",
    "big_gamma",
    "gamma_fd",
    "basis_limit",
)
_SWITCH_WORDS = {"true": True, "on": True, "1": True, "false": False, "off": False, "0": False}


def _convert(key: str, value: Any, current: Any) -> Any:
    if key in CHOICES:
        return match_name(str(value), CHOICES[key], f"value of {key}")
    if isinstance(current, bool):
        return _SWITCH_WORDS[match_name(str(value), _SWITCH_WORDS, f"value of {key}")]
    if isinstance(current, tuple):
        return _indices(key, value)
    return _number(key, value, whole=isinstance(current, int))


def _number(key: str, value: Any, *, whole: bool) -> float:
    try:
        number = float(value)
    except (TypeError, ValueError):
        raise InputError(f"option {key} must be a number, not {value!r}") from None
    low, high = _RANGES.get(key, (0, inf))
    at_an_allowed_end = key in (_MAY_BE_ZERO if number == 0 else _MAY_BE_INFINITE)
    if isnan(number) or not (low < number < high or (number in (0, inf) and at_an_allowed_end)):
        raise InputError(f"option {key} must lie between {low} and {high}, not {value!r}")
    if whole and not number.is_integer():
        raise InputError(f"option {key} must be a whole number, not {value!r}")
    return int(number) if whole else number


def _indices(key: str, value: Any) -> tuple[int, ...]:
    pieces = value if hasattr(value, "__iter__") and not isinstance(value, str) else None
    words = str(value).replace("+", " ").split() if pieces is None else list(map(str, pieces))
    if not all(word.isdecimal() for word in words) or len(set(map(int, words))) < len(words):
        raise InputError(f"option {key} must be distinct indices from 0, as in 0+3, not {value!r}")
    return tuple(map(int, words))

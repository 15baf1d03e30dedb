"""The record of a run: one row an iteration, as a dict with some or all of these keys."""

from enum import StrEnum

# Row k describes step k, counted from 1, and the point that it reached.
COLUMNS = {
    "iteration": "k",
    "objective": "f at the point reached",
    "constraint_norm": "‖c‖₂ there",
    "reduced_gradient_norm": "‖Zᵀg‖₂ there",
    "stationarity": "‖g + Aλ‖∞ / max(1, ‖g‖∞) there, with the solver's λ",
    "sigma": "σ = ‖Zᵀg‖₂ + ‖c‖₂ at the point that the step left",
    "gamma": "γ_k of (3.14) and (3.18)",
    "range_step_norm": "‖p_Y‖₂",
    "null_step_norm": "‖p_Z‖₂",
    "alpha": "the step length α",
    "zeta": "the damping ζ of (3.39)",
    "mu": "the penalty μ of (3.40); with a weight for each row, the largest",
    "barrier": "the barrier parameter, under inequalities=barrier",
    "region": "R1, R2 or R3 of the paper's Figure 2; empty for restoration's and a barrier's",
    "cross_source": "where w came from: none, broyden, finite-diff, secant, exact or a part's",
    "safeguards": "those that acted, joined by commas",
    "bfgs_update": "what became of the update of B",
    "broyden_update": "what became of the update of S",
    "basis_change": "whether the basis changed at the point reached",
    "basis_growth": "max(1, max|C⁻¹N|) at the point that the step left, where there is a C",
    "z_norm": "‖Z‖₂ at that point, with the option `basis_norm` or `trace_z_norm`",
    "active": "the bounds and inequalities that the step held at a limit",
    "f_evals": "this run's function evaluations so far",
    "grad_evals": "this run's gradient evaluations so far",
}


class Update(StrEnum):
    """What became of a quasi-Newton update, as the trace records it.

    Attributes:
        APPLIED: It was applied.
        DAMPED: It was applied in a damped form.
        RESET: The matrix was started afresh.
        SKIPPED_CURVATURE: It was skipped for lack of curvature, as when sᵀy ≤ 0.
        SKIPPED_CRITERION: The update criterion refused it.
        NONE: The variant has no such matrix, or the step has no such update.
    """

    NONE = ""  # the variant has no such matrix, or the step no such update
    APPLIED = "applied"
    DAMPED = "damped"
    RESET = "reset"
    SKIPPED_CURVATURE = "skipped: curvature"
    SKIPPED_CRITERION = "skipped: criterion"

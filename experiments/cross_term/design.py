"""When does the cross term pay? The questions, the rules and the runs. `make study` runs it.

Questions. Each compares Algorithm II, and differences at every step, with `no-cross`.

1. Does the gain depend on the distance from the solution, and on B₁?
2. Is it the same for the algorithms as printed, without our safeguards?
3. Is it the cross term's, or that of the update criterion that comes with it?
4. Does it last as ‖Z‖ grows, and does the damping ζ decide that?
5. Does it show on large problems with few degrees of freedom, in factorizations and seconds too?
6. From cold starts, is another `gamma_scale`, `scale_b`, `b_start` or `damping` a better default?

Question 7 was added once the others had run, since Algorithm II gained less in 1 than in 2.

7. Is that difference the work of `gamma_scale`?

Rules.

- Every sweep runs twice: from the first starts, and from fresh ones. Figures are from the fresh.
- A ratio is a geometric mean in which each problem counts once, over the starts from which both
  solvers succeed. Its group's count of runs and each side's failures stand beside it.
- An effect is *confirmed* if its 95% interval excludes 1 from the first starts, and does so again
  from the fresh ones, widened for the number of effects that the first starts put forward.
- The gradients that B₁ takes are charged. The search for x* or for a partition is not.
- Bases are never pooled. A held one counts under the ‖Z‖₂ that it was chosen for. A pivoted one
  counts under the geometric mean of both runs' median ‖Z‖₂, which favours neither.
- A start without a partition of the size asked for is no run.
- Scaling is off, since ‖Z‖ and B₁ = I mean something only in fixed units.
- A default changes if, over all the variants that read it, the saving in gradients on the small
  problems is confirmed, no loss in iterations or gradients is confirmed on either set, and the
  fresh starts lose no more than 1 solve in 100.
"""

from dataclasses import dataclass
from itertools import product
from typing import Any

FIRST_SEED, FRESH_SEED = 1, 101
MAX_ITER = 200
GOOD_BASIS = 3  # the largest ‖Z‖₂ of a good one

SETS: dict[str, dict[str, Any]] = {
    "small": {"suite": "cutest", "n": "..30", "starts": 3},
    "large": {"suite": "narrow", "starts": 2},
}
METRICS = {
    "small": ("iterations", "grad_evals"),
    "large": ("iterations", "grad_evals", "factorizations", "seconds"),
}
DISTANCES = {"cold start": None, "10% off": 0.1, "1% off": 0.01}
FIRST_MATRICES = {"identity": "B₁ = I", "gram": "B₁ = ZᵀZ", "measured": "B₁ measured"}
RIVALS = {"algorithm2": "Algorithm II", "finite-diff": "differences"}
VARIANTS = ("no-cross", "broyden", "finite-diff", "algorithm2", "coleman-conn", "gurwitz")

# Question 6 starts from these values, so that its answer does not move with the defaults.
OLD = {"gamma_scale": 0.1, "scale_b": "on", "b_start": "identity", "damping": "paper"}
CANDIDATES = [
    ("gamma_scale", 1),
    ("scale_b", "off"),
    ("b_start", "gram"),
    ("b_start", "measured"),
    ("damping", "none"),
    ("damping", "cosine"),
]
_READ_BY = {"gamma_scale": ("broyden", "algorithm2"), "damping": VARIANTS[1:]}


@dataclass(frozen=True)
class Comparison:
    question: int
    problems: str  # a key of SETS
    near: float | None
    setting: str
    subject: str
    pairs: tuple[tuple[str, str], ...]  # each a solver and its reference
    is_pivoted: bool = False  # whether its runs must still be sorted by ‖Z‖₂


def solver(name: str, **options: Any) -> str:
    options = {"scaling": "off", "trace_z_norm": "on"} | options
    return ":".join([name, *(f"{key}={value}" for key, value in options.items())])


def _against_no_cross(
    question: int, problems: str, distance: str, setting: str, **options: Any
) -> list[Comparison]:
    # Without a cross term, the damping changes nothing.
    reference = solver("no-cross", **{k: v for k, v in options.items() if k != "damping"})
    place = question, problems, DISTANCES[distance], setting
    return [
        Comparison(*place, label, ((solver(name, **options), reference),), question != 4)
        for name, label in RIVALS.items()
    ]


def comparisons() -> list[Comparison]:
    found = []
    for distance, (b_start, label) in product(DISTANCES, FIRST_MATRICES.items()):
        setting = f"{distance}, {label}"
        found += _against_no_cross(1, "small", distance, setting, b_start=b_start)
        if b_start == "gram":
            continue
        found += _against_no_cross(5, "large", distance, setting, b_start=b_start)
        if distance == "1% off":
            found += _against_no_cross(
                2, "small", distance, setting, preset="paper", b_start=b_start
            )

    same = {"b_start": "measured", "criterion": "finite-diff-only"}
    found += _against_no_cross(3, "small", "1% off", "1% off, B₁ measured, (3.19) for all", **same)

    printed_gamma = {"b_start": "measured", "gamma_scale": 0.1}
    found += _against_no_cross(
        7, "small", "1% off", "1% off, B₁ measured, gamma_scale=0.1", **printed_gamma
    )

    for size, damping in product((1.5, 10, 100), ("paper", "cosine", "none")):
        options = {"preset": "paper", "b_start": "measured", "basis_norm": size, "damping": damping}
        found += _against_no_cross(
            4, "small", "1% off", f"‖Z‖ ≈ {size}, damping={damping}", **options
        )

    for problems, (key, value) in product(SETS, CANDIDATES):
        names = [
            name
            for name in _READ_BY.get(key, VARIANTS)
            if problems == "small" or name == "algorithm2"
        ]
        pairs = tuple((solver(name, **OLD | {key: value}), solver(name, **OLD)) for name in names)
        found.append(Comparison(6, problems, None, "cold start", f"{key}={value}", pairs))
    return found

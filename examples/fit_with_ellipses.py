"""Fit the rate constants of A → B → C to noisy measurements of B, with confidence ellipses.

python examples/fit_with_ellipses.py [picture.png]
"""

import sys

import matplotlib.pyplot as plt
import numpy as np
from scipy import stats

import rsqp

TRUE = np.array([3.0, 1.0])  # k₁ and k₂, per hour
TIMES = np.linspace(0.1, 3, 25)
LEVELS = {0.95: "#c6dbef", 0.68: "#6baed6"}  # of confidence, with their colours


def concentration(k: np.ndarray, times: np.ndarray) -> np.ndarray:
    return k[0] / (k[0] - k[1]) * (np.exp(-k[1] * times) - np.exp(-k[0] * times))


def fit(measured: np.ndarray) -> tuple[np.ndarray, np.ndarray]:
    """The constants, and their covariance."""
    result = rsqp.minimize(
        lambda k: np.sum((concentration(k, TIMES) - measured) ** 2),
        [2, 0.5],
        bounds=[(0, None)] * 2,
    )
    variance = result.fun / (TIMES.size - 2)  # σ² of one measurement
    return result.x, 2 * variance * result.covariance([0, 1])


def ellipse(centre: np.ndarray, covariance: np.ndarray, level: float) -> np.ndarray:
    """Its outline, as two rows. Since σ² is estimated, the radius comes from F and not from χ²."""
    radius = np.sqrt(2 * stats.f.ppf(level, 2, TIMES.size - 2))
    angles = np.linspace(0, 2 * np.pi, 200)
    circle = radius * np.array([np.cos(angles), np.sin(angles)])
    return centre[:, None] + np.linalg.cholesky(covariance) @ circle


def plot(measured: np.ndarray, k: np.ndarray, covariance: np.ndarray) -> plt.Figure:
    figure, (left, right) = plt.subplots(1, 2, figsize=(10, 3.8), layout="constrained")
    times = np.linspace(0, TIMES[-1], 200)
    left.plot(TIMES, measured, "o", color="0.3", markersize=4, label="measured")
    left.plot(times, concentration(k, times), color="#08519c", label="fitted")
    left.set(xlabel="time (h)", ylabel="concentration of B (mol/L)", title="The fit")
    for level, colour in LEVELS.items():
        right.fill(*ellipse(k, covariance, level), color=colour, label=f"{level:.0%} confidence")
    right.plot(*k, "o", color="#08519c", label="fitted")
    right.plot(*TRUE, "x", color="#d94801", markersize=8, markeredgewidth=2, label="true")
    right.set(xlabel="k₁ (1/h)", ylabel="k₂ (1/h)", title="How sure the constants are")
    left.legend(frameon=False)
    right.legend(frameon=False, loc="upper left", bbox_to_anchor=(1, 1))
    return figure


if __name__ == "__main__":
    measured = concentration(TRUE, TIMES) + np.random.default_rng(0).normal(0, 0.02, TIMES.size)
    k, covariance = fit(measured)
    for name, value, error in zip(("k1", "k2"), k, covariance.diagonal() ** 0.5, strict=True):
        print(f"{name} = {value:.3f}, with a standard error of {error:.3f}")
    path = sys.argv[1] if len(sys.argv) > 1 else "fit_with_ellipses.png"
    plot(measured, k, covariance).savefig(path, dpi=120)
    print(f"wrote {path}")

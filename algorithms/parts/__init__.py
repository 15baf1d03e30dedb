"""The parts that a researcher can replace, and the values that their hooks take and return.

docs/parts.md is the guide. The packages below this one are internal.
"""

from algorithms.basis.change import BasisChange
from algorithms.parts.cross_terms.paper import (
    BroydenCrossTerm,
    DifferenceCrossTerm,
    HybridCrossTerm,
)
from algorithms.sqp.b_start import HessianStart
from algorithms.sqp.criterion import UpdateCriterion
from algorithms.sqp.cross_term import CrossTerm
from algorithms.sqp.damping import Damping
from algorithms.sqp.hessian import HessianUpdate
from algorithms.sqp.options import option
from algorithms.sqp.point import Point
from algorithms.sqp.values import DampingTerms, Estimate, Move, Pair, RangeStep, Step
from algorithms.trace import Update

__all__ = [
    "BasisChange",
    "BroydenCrossTerm",
    "CrossTerm",
    "Damping",
    "DampingTerms",
    "DifferenceCrossTerm",
    "Estimate",
    "HessianStart",
    "HessianUpdate",
    "HybridCrossTerm",
    "Move",
    "Pair",
    "Point",
    "RangeStep",
    "Step",
    "Update",
    "UpdateCriterion",
    "option",
]

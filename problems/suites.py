"""The suites: lists of problems, and rules on their shapes.

The members of `narrow` were chosen among those that `algorithm2` solves quickly. SPINOP and DTOC2
can have that shape too, but are not solved so quickly. The sizes of its DTOC1 problems are ours.

    LUKVLE1, 4C, 8, 10              n − m = 2       banded constraints
    LUKVLE5, LUKVLE2                4, 7            wider bands
    DTOC1L, DTOC1NB                 10              control of many states: linear, and bilinear
    example2                        1               one dense column
    pde                             9               a grid in two dimensions
    kinetics                        6               a fit of parameters, by collocation
    reactor-free, oscillator-free   10, 20          control in stages
    coupled                         5               a cross term of three sizes
"""

from collections.abc import Callable
from dataclasses import dataclass

from problems.source import Shape

# Each family's parameter for n ≈ 2,000, and for the size nearest n = 10⁴ that its SIF
# file lists. EIGEN*2:100 is left out: its Jacobian has a million entries.
_SCALABLE = {
    "CATENARY": (166, 1000),
    **{f"DTOC1{kind}": (300, 1000) for kind in ("L", "NA", "NB", "NC", "ND")},
    "DTOC2": (300, 1000),
    **dict.fromkeys(("DTOC3", "DTOC4"), (500, 5000)),
    "DTOC5": (1000, 5000),
    "DTOC6": (1001, 5001),
    **dict.fromkeys(("EIGENA2", "EIGENACO", "EIGENB2", "EIGENBCO"), (20, 50)),
    "ELEC": (100, 200),
    **dict.fromkeys(("HAGER1", "HAGER2", "HAGER3"), (1000, 5000)),
    "JUNKTURN": (100, 1000),
    **{f"LUKVLE{number}": (2000, 10000) for number in range(1, 6)},
    "LUKVLE6": (1999, 9999),
    **{f"LUKVLE{number}": (2000, 10000) for number in range(7, 11)},
    **{f"LUKVLE{k}": (1997, 9998 if k in (11, 13, 14) else 9997) for k in range(11, 19)},
    "ORTHRDM2": (1000, 4000),
    "ORTHRDS2": (1000, 5000),
    "ORTHREGA": (5, 6),
    **dict.fromkeys(("ORTHREGC", "ORTHREGD", "ORTHRGDM", "ORTHRGDS"), (1000, 5000)),
    **dict.fromkeys(("RDW2D51U", "RDW2D52U"), (32, 64)),
    "SPINOP": (20, 50),
}

# The paper's own regime: equalities only, n from 1,000 to 10,000, and n − m at most 20.
_NARROW = (
    "LUKVLE1:5000 LUKVLE2:1000 LUKVLE4C:2000 LUKVLE5:2000 LUKVLE8:2000 LUKVLE10:2000",
    "DTOC1L:N=6:NX=2:NY=200 DTOC1NB:N=11:NX=1:NY=100",  # few steps, of many states
    "example2:10000 pde:32 kinetics:100 reactor-free:1000 oscillator-free:500",
    "coupled:1000:t=0 coupled:1000:t=10 coupled:1000:t=100",
)

# With bounds or inequalities, and as a rule hundreds of degrees of freedom.
_BOUNDED_SCALED = """
BLOCKQP2:1000 BLOWEYA:1000 CAMSHAPE:800 CATMIX:800 CLNLBEAM:500 CORKSCRW:100 COSHFUN:200
CVXQP1:1000 DRUGDIS:500 GASOIL:100 GILBERT:1000 HAGER4:1000 HANGING:40 HUESTIS:1000 LISWET3:2000
LUKVLI1:1000 LUKVLI3:1000 LUKVLI5:1000 LUKVLI6:999 LUKVLI7:1000 LUKVLI8:1000 LUKVLI10:1000
LUKVLI11:998 LUKVLI13:998 LUKVLI16:997 MANNE:365 MINC44:9 MOSARQP1:900 NCVXQP4:1000 OPTMASS:500
ORTHREGF:20 RDW2D52B:32 READING1:500 READING2:500 SINROSNB:1000 SOSQP2:1000 STNQP1:10
SVANBERG:1000 TRAINH:201 UBH5:100 YAO:2000 ZAMB2:10
"""

LISTED = {
    "smoke": "BT11 DTOC3 GENHS28 HS6 HS39 HS77 LUKVLE1 MARATOS",
    "scaled": " ".join(f"{name}:{sizes[0]}" for name, sizes in _SCALABLE.items()),
    "full-size": " ".join(f"{name}:{sizes[1]}" for name, sizes in _SCALABLE.items()),
    "bounded-scaled": _BOUNDED_SCALED,
    "large": "example2:100000 LUKVLE1:10000 LUKVLE8:10000 LUKVLE10:10000 pde:200 kinetics:4000",
    "large-bounded": "plate:150 reactor:10000 oscillator:10000 reservoirs:7000",
    "narrow": " ".join(_NARROW),
    "wide": "example3:10000 ORTHREGC:2500 ORTHREGD:2500 DTOC5:5000 EIGENB2:50 ELEC:200",
}


def _is_optimization(shape: Shape) -> bool:
    return shape.is_plain and shape.has_objective and shape.m < shape.n


def _has_only_equalities(shape: Shape) -> bool:
    return shape.m > 0 and not shape.has_inequalities


@dataclass(frozen=True)
class Rule:
    """On the problems at their default sizes."""

    admits: Callable[[Shape], bool]
    could_admit: Callable[[Shape], bool]  # from an outline, which spares setting up the others


RULES = {
    "cutest": Rule(_is_optimization, could_admit=_is_optimization),
    "equations": Rule(
        lambda shape: shape.is_plain and not _is_optimization(shape),
        could_admit=lambda outline: outline.is_plain,
    ),
    "bounded": Rule(
        lambda shape: shape.has_objective and shape.has_bounds and _has_only_equalities(shape),
        could_admit=_has_only_equalities,
    ),
    "inequality": Rule(
        lambda shape: shape.has_objective and shape.has_inequalities and shape.n > 0,
        could_admit=lambda outline: outline.has_inequalities or outline.may_have_inequalities,
    ),
}
SUITES = ("cutest", *LISTED, "equations", "bounded", "inequality")

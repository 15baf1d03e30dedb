"""A new variant is a declaration of parts: `rsqp sweep --solvers examples/my_variant.py`."""

from rsqp import Variant

variant = Variant(
    "tangential-broyden",
    cross_term="broyden",
    criterion="tangential",
    basis="orthogonal",
)

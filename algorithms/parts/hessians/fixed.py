"""The B of the local theory, which takes it as given."""

from typing import Self

from algorithms.sqp.context import RunContext
from algorithms.sqp.hessian import StoredHessian
from algorithms.sqp.part import Partners


class FixedHessian(StoredHessian):
    """B₁ throughout, but for changes of basis."""

    name = "fixed"

    def copy_for_run(self, run: RunContext, partners: Partners) -> Self:
        self.refuse_limited_memory(run)
        return super().copy_for_run(run, partners)

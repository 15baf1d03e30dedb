"""IPOPT, with exact Hessians or with L-BFGS: its settings, and what its endings mean."""

from typing import Any, ClassVar

from algorithms.peers.casadi_bridge import Bridge
from algorithms.peers.peer import LARGEST_COUNT, Offers, Peer
from algorithms.peers.plugin import Curvature, Plugin
from algorithms.peers.run import PeerRun
from algorithms.solver import Status

LARGE_SYSTEM = 1000  # from this n + m on, the ordering of the KKT matrix governs the time

# Measured on the `large` suite: MUMPS's automatic ordering is several times slower than QAMD,
# which sets dense rows aside, and its weighted matching can cost more than all the factorizations.
_FAST_MUMPS = {"mumps_pivot_order": 6, "mumps_permuting_scaling": 0}

_ENDINGS = {
    "Infeasible_Problem_Detected": (Status.INFEASIBLE, "a point of local infeasibility"),
    "Diverging_Iterates": (Status.UNBOUNDED, "the iterates diverge"),
    "Maximum_Iterations_Exceeded": (Status.STALLED, "its iterations no longer move x"),
    "Invalid_Number_Detected": (Status.EVALUATION_ERROR, "an evaluation is not finite"),
    "Not_Enough_Degrees_Of_Freedom": (Status.UNSUPPORTED, "too few degrees of freedom"),
    "Insufficient_Memory": (Status.TOO_LARGE, "not enough memory"),
    "Solved_To_Acceptable_Level": (Status.STALLED, "no progress from an almost acceptable point"),
}


class Ipopt(Peer):
    needs_hessian = True
    OFFERED: ClassVar[Offers] = {
        "mumps": ("by-size", "default", "qamd"),
        "nlp_scaling_method": ("gradient-based", "none"),
        "bound_relax_factor": 1e-8,
    }

    def iterate(self, run: PeerRun) -> tuple[Status, str]:
        with run.problem.uncharged():
            curvature = Curvature.MATRIX if self.needs_hessian else Curvature.NONE
            plugin = Plugin(
                "ipopt",
                curvature,
                repeats_values=True,
                multiplier_sign=1,
                iteration_limit="max_iter",
            )
            bridge = Bridge(run, plugin, self._settings(run))
        ending = bridge.solve()
        status, reason = _ENDINGS.get(ending, (Status.STALLED, ending.replace("_", " ").lower()))
        return status, f"IPOPT: {reason}"

    def _settings(self, run: PeerRun) -> dict[str, Any]:
        chosen, stopping = dict(self._options), run.stopping
        mumps, is_large = chosen.pop("mumps"), run.problem.n + run.problem.m >= LARGE_SYSTEM
        if mumps == "qamd" or (mumps == "by-size" and is_large):
            chosen |= _FAST_MUMPS
        return chosen | {
            "print_level": 0,
            "sb": "yes",
            "option_file_name": "",  # an ipopt.opt in the working folder must not change results
            "hessian_approximation": "exact" if self.needs_hessian else "limited-memory",
            # The run counts the iterations; this only ends a series that does not move x.
            "max_iter": min(2 * stopping.max_iter + 10, LARGEST_COUNT),
            # IPOPT's own test then implies the referee's, so it never stops too early.
            "tol": 1e-14,
            # It also caps how far IPOPT widens each limit, which must leave room for the test.
            "constr_viol_tol": stopping.tol / (10 if run.problem.limits else 1),
            "dual_inf_tol": stopping.tol,
            "acceptable_iter": 0,
            # Even so, a failed line search at an "acceptable" point would end the run there.
            "acceptable_tol": 1e-14,
            "acceptable_constr_viol_tol": stopping.tol,
            "acceptable_dual_inf_tol": stopping.tol,
        }


class IpoptLbfgs(Ipopt):
    needs_hessian = False
    OFFERED: ClassVar = {**Ipopt.OFFERED, "limited_memory_max_history": 6}

"""Uno's filterSQP preset: a trust-region SQP method with exact Hessians, and BQPD for its QPs."""

from algorithms.peers.casadi_bridge import Bridge
from algorithms.peers.peer import LARGEST_COUNT, Peer
from algorithms.peers.plugin import Curvature, Plugin
from algorithms.peers.run import PeerRun
from algorithms.solver import Status

_PLUGIN = Plugin(
    "uno",
    Curvature.PRODUCTS,
    repeats_values=False,
    multiplier_sign=-1,
    iteration_limit="max_iterations",
)
_UNREACHABLE = 1e-300  # a tolerance that leaves the stop to the referee


class Uno(Peer):
    needs_hessian = True

    def iterate(self, run: PeerRun) -> tuple[Status, str]:
        settings = {
            "preset": "filtersqp",
            "logger": "SILENT",
            # The run counts the iterations; this only ends a series that does not move x.
            "max_iterations": min(2 * run.stopping.max_iter + 10, LARGEST_COUNT),
            # The first also tells Uno which points are feasible, so it cannot be out of reach.
            "primal_tolerance": min(1e-8, run.stopping.tol),
            "dual_tolerance": _UNREACHABLE,
            "loose_primal_tolerance": _UNREACHABLE,
            "loose_dual_tolerance": _UNREACHABLE,
        }
        with run.problem.uncharged():
            bridge = Bridge(run, _PLUGIN, settings)
        ending = bridge.solve()
        is_infeasible = "infeasible" in ending.casefold()
        return Status.INFEASIBLE if is_infeasible else Status.STALLED, f"Uno: {ending.lower()}"

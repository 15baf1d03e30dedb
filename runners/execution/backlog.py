"""Which job goes to which worker: each keeps to one problem, so that it is loaded once."""

from collections import deque
from collections.abc import Hashable, Iterable
from itertools import groupby

from runners.sweeping.job import Job


class Backlog:
    """Takes jobs that are ordered by problem, and draws on them only as they are needed."""

    def __init__(self, jobs: Iterable[Job]) -> None:
        self._unclaimed = (
            deque(group) for _, group in groupby(jobs, lambda job: (job.problem, job.solver.origin))
        )
        self._upcoming = next(self._unclaimed, None)
        self._claimed: dict[Hashable, deque[Job]] = {}

    def __bool__(self) -> bool:
        return bool(self._upcoming) or any(self._claimed.values())

    def take(self, worker: Hashable) -> Job | None:
        """The worker's next job: on its own problem, else a new one, else on the longest queue."""
        if not self._claimed.get(worker):
            queue = self._upcoming or max(self._claimed.values(), key=len, default=deque())
            self._claimed[worker], self._upcoming = queue, next(self._unclaimed, None)
        return self._claimed[worker].popleft() if self._claimed[worker] else None

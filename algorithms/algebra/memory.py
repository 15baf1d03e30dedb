"""How much memory this process may use."""

from collections.abc import Iterator
from contextlib import suppress
from functools import cache
from pathlib import Path


@cache
def memory_bytes() -> int:
    """All of it. What is free now would make a run depend on the moment."""
    import psutil  # here, so that importing the library loads only NumPy and SciPy

    return min(psutil.virtual_memory().total, *cgroup_limits(Path("/")), 2**63)


def cgroup_limits(root: Path) -> Iterator[int]:
    """Of each control group that holds this process, in version 1 or 2."""
    try:
        lines = (root / "proc/self/cgroup").read_text().splitlines()
    except OSError:
        return
    for controllers, _, group in (line.partition(":")[2].partition(":") for line in lines):
        if controllers and "memory" not in controllers.split(","):
            continue
        name = "memory.limit_in_bytes" if controllers else "memory.max"
        # In a container, the group's own folder may be mounted as the top one.
        for level in (Path(group.lstrip("/")), *Path(group.lstrip("/")).parents):
            with suppress(OSError, ValueError):  # "max" stands for no limit
                yield int((root / "sys/fs/cgroup" / controllers / level / name).read_text())

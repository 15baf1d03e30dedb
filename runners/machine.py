"""Facts about this machine and this installation."""

import json
import os
import platform
import subprocess
from contextlib import suppress
from functools import cache
from importlib import metadata
from pathlib import Path

from algorithms.algebra.memory import memory_bytes
from runners import ROOT

MEGABYTE = 2**20


def usable_cores() -> int:
    """The cores that this process may use, which under a batch system is not all of them."""
    if hasattr(os, "sched_getaffinity"):
        return len(os.sched_getaffinity(0))
    return os.cpu_count() or 1


def memory_mb() -> float:
    return memory_bytes() / MEGABYTE


@cache
def cpu_name() -> str:
    with suppress(OSError):
        for line in Path("/proc/cpuinfo").read_text().splitlines():
            if line.startswith("model name"):
                return line.partition(":")[2].strip()
    brand = platform.system() == "Darwin" and _output("sysctl", "-n", "machdep.cpu.brand_string")
    return brand or platform.processor() or platform.machine()


@cache
def version_of(distribution: str) -> str | None:
    try:
        return metadata.version(distribution)
    except metadata.PackageNotFoundError:
        return None


def own_version() -> str:
    return version_of("rsqp-bench") or "not installed"


def own_commit() -> str | None:
    """The checkout's commit, or the one that pip installed from. A plain wheel has none."""
    if (ROOT / ".git").exists():
        options = ("--always", "--dirty", "--abbrev=40", "--exclude=*")
        return _output("git", "--no-optional-locks", "-C", str(ROOT), "describe", *options) or None
    with suppress(metadata.PackageNotFoundError, ValueError):
        origin = json.loads(metadata.distribution("rsqp-bench").read_text("direct_url.json") or "")
        return origin.get("vcs_info", {}).get("commit_id")
    return None


def _output(*command: str) -> str:
    try:
        return subprocess.run(command, capture_output=True, text=True, timeout=10).stdout.strip()
    except (OSError, subprocess.SubprocessError):
        return ""

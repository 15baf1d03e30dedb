"""The `nl` source: a model in an .nl file, or all those in a folder."""

import hashlib
from pathlib import Path

from problems.frontends.user_file import read_bytes
from problems.names import InputError
from problems.problem import Problem
from problems.source import ProblemSpec


def files_in(folder: Path) -> list[Path]:
    try:
        found = [path for path in folder.iterdir() if path.suffix.lower() == ".nl"]
    except (OSError, ValueError):
        return []
    return sorted(path for path in found if not path.name.startswith("."))


def spec_of(path: Path) -> ProblemSpec:
    """Nothing is parsed here: a model that is large or damaged belongs in a worker."""
    path = path.expanduser().absolute()
    return ProblemSpec("nl", path.name, "", str(path), _digest(read_bytes(path)))


def knows_shape(spec: ProblemSpec) -> bool:
    return False


def load(spec: ProblemSpec) -> Problem:
    from problems.frontends.nl.model import read_model  # which brings CasADi

    path = Path(spec.path)
    content = read_bytes(path)
    if _digest(content) != spec.digest:
        raise InputError(f"{path} has changed since this command started")
    return read_model(path, content).problem


def revision() -> str:
    return "an .nl file"


def fingerprint(spec: ProblemSpec) -> str:
    reader = b"".join(path.read_bytes() for path in sorted(Path(__file__).parent.glob("*.py")))
    return _digest(spec.digest.encode() + reader)


def _digest(content: bytes) -> str:
    return hashlib.sha256(content).hexdigest()

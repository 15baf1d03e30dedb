"""Files in the user's cache folder, which may be missing, damaged or unwritable at any time.

An entry is keyed by the problem and the versions that shaped it. It is written atomically, and
rebuilt if it is damaged.
"""

import hashlib
import os
import tempfile
from collections.abc import Callable
from contextlib import suppress
from pathlib import Path

from platformdirs import user_cache_path

_DIGEST_BYTES = hashlib.sha256().digest_size


def cache_folder() -> Path:
    return Path(os.environ.get("RSQP_CACHE") or user_cache_path("rsqp-bench")).absolute()


def cached(
    entry: str, build: Callable[[], bytes], is_current: Callable[[bytes], bool] = lambda _: True
) -> bytes:
    """The bytes under the relative path `entry`, built first if absent, damaged or outdated."""
    path = cache_folder() / entry
    with suppress(OSError):
        stored = path.read_bytes()
        digest, content = stored[:_DIGEST_BYTES], stored[_DIGEST_BYTES:]
        if hashlib.sha256(content).digest() == digest and is_current(content):
            return content
    content = build()
    with suppress(OSError):  # a cache that cannot be written only costs time
        _write_atomically(path, hashlib.sha256(content).digest() + content)
    return content


def _write_atomically(path: Path, content: bytes) -> None:
    path.parent.mkdir(parents=True, exist_ok=True)
    descriptor, draft = tempfile.mkstemp(dir=path.parent, suffix=".part")
    try:
        with os.fdopen(descriptor, "wb") as file:
            file.write(content)
        os.replace(draft, path)
    finally:
        Path(draft).unlink(missing_ok=True)


def is_cached(entry: str) -> bool:
    return os.path.isfile(cache_folder() / entry)

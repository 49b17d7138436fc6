"""Which code made a result, so that an experiment never mixes the results of two versions."""

import hashlib
from functools import cache
from importlib.util import find_spec
from pathlib import Path


@cache
def code_version() -> str:
    """A digest of the source, which changes with every edit and not only with each release."""
    digest = hashlib.sha256()
    for package in ("sim", "tracker", "eval"):
        spec = find_spec(package)
        assert spec
        folder = Path(str(spec.origin)).parent
        for file in sorted(folder.rglob("*.py"), key=Path.as_posix):
            digest.update(
                file.relative_to(folder).as_posix().encode() + file.read_bytes().replace(b"\r", b"")
            )
    return digest.hexdigest()[:20]

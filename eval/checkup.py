"""The `doctor` command."""

import importlib
import os
import platform
import re
import sys
from collections.abc import Callable
from dataclasses import dataclass
from importlib import metadata

from sim.common import shell

_REINSTALL = "pip install --force-reinstall"


@dataclass(frozen=True)
class Finding:
    """The result of one check by `doctor`.

    Attributes:
        name: What was checked.
        works: Whether it works.
        detail: What was found.
        remedy: A command that fixes it, if something is missing.
        is_needed: False if crowdtwin can run without it.
    """

    name: str
    works: bool
    detail: str
    remedy: str = ""
    is_needed: bool = True


def doctor() -> list[Finding]:
    """Check the installation. A broken package is reported, and does not make this fail.

    Returns:
        The result of each check.
    """
    system = f"{platform.python_version()} on {platform.system()} {platform.machine()}"
    findings = [
        Finding("Python", True, system),
        Finding("crowdtwin", True, _version("crowdtwin") or "a checkout"),
    ]
    checks: dict[str, tuple[Callable[[], Finding], str]] = {
        "Packages": (_packages, "crowdtwin"),
        "Threads": (_threads, "numba"),
        "Kernel cache": (_cache, "numba"),
        "OpenGL": (_opengl, "scikit-robot-pyrender"),
        "Images": (_images, "opencv-python-headless"),
        "Video": (_video, "av"),
        "Cluster": (_cluster, '"dask[distributed]"'),
    }
    for name, (check, package) in checks.items():
        try:
            findings.append(check())
        except Exception as error:
            findings.append(Finding(name, False, repr(error), f"{_REINSTALL} {package}"))
    return findings


def _version(package: str) -> str | None:
    try:
        return metadata.version(package)
    except metadata.PackageNotFoundError:
        return None


def _packages() -> Finding:
    wanted = (
        metadata.requires("crowdtwin") or ()
        if _version("crowdtwin")
        else ("numpy", "numba", "pandas", "scipy")
    )
    versions = {
        name: _version(name)
        for one in wanted
        if "extra ==" not in one
        for name in re.findall(r"^[\w.-]+", one)
    }
    if missing := [name for name, version in versions.items() if version is None]:
        return Finding(
            "Packages", False, f"missing: {', '.join(missing)}", f"pip install {' '.join(missing)}"
        )
    return Finding("Packages", True, ", ".join(f"{name} {version}" for name, version in versions.items()))


def _threads() -> Finding:
    import numba

    used, cores = numba.get_num_threads(), os.cpu_count() or 1
    detail = f"{used} of {cores} cores, by {numba.threading_layer()}"
    is_limited = used < cores and "NUMBA_NUM_THREADS" in os.environ
    return Finding(
        "Threads",
        not is_limited,
        detail,
        shell.setting("NUMBA_NUM_THREADS", None) * is_limited,
        is_needed=False,
    )


def _cache() -> Finding:
    if folder := importlib.import_module("sim.render.raster").draw_faces.stats.cache_path:
        return Finding("Kernel cache", True, f"such as {folder}")
    return Finding(
        "Kernel cache",
        False,
        "none can be written, so every run compiles",
        shell.setting("NUMBA_CACHE_DIR", "$HOME/.cache/numba"),
        is_needed=False,
    )


def _opengl() -> Finding:
    from sim.render.opengl import probing, remedy

    probe = probing().result()
    if probe.platform is None:
        return Finding(
            "OpenGL", False, f"the Numba rasteriser will draw. {probe.detail}", remedy(), is_needed=False
        )
    return Finding("OpenGL", True, f"pyrender on {probe.platform or 'a hidden window'}: {probe.detail}")


def _images() -> Finding:
    return Finding("Images", True, f"OpenCV {importlib.import_module('cv2').__version__}")


def _video() -> Finding:
    from eval.reporting.video import encoder

    return Finding("Video", True, encoder()[0])


def _cluster() -> Finding:
    if version := _version("distributed"):
        return Finding("Cluster", True, f"Dask {version}")
    remedy = f'{os.path.basename(sys.executable)} -m pip install "dask[distributed]" threadpoolctl'
    return Finding("Cluster", False, "no Dask, which only --scheduler needs", remedy, is_needed=False)

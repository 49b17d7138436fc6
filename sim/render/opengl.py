"""Finding an OpenGL platform that works without a screen."""

import os
import shutil
import subprocess
import sys
from concurrent.futures import Future, ThreadPoolExecutor
from dataclasses import dataclass
from functools import cache
from types import ModuleType

from sim.common import shell
from sim.common.errors import InputError

_PROBE = """
import sys
sys.modules["scipy"] = None  # Optional for trimesh, and half of the time that it takes to import.
import trimesh
del sys.modules["scipy"]
import pyrender, OpenGL.GL as gl
renderer = pyrender.OffscreenRenderer(8, 8)
renderer._platform.supports_framebuffers = lambda: True  # As the back end does.
scene = pyrender.Scene()
scene.add(pyrender.PerspectiveCamera(yfov=1.0))
assert renderer.render(scene, pyrender.RenderFlags.RGBA)[0].shape == (8, 8, 4), "it draws no alpha"
renderer._platform.make_current()
print(gl.glGetString(gl.GL_RENDERER).decode())
renderer.delete()
"""
_PLATFORM = "PYOPENGL_PLATFORM"
_PATIENCE = 60  # s


@dataclass(frozen=True)
class Probe:
    platform: str | None  # Empty for a hidden window, and None if nothing works.
    detail: str  # The driver, or else why each platform failed.


@cache
def probing() -> Future[Probe]:
    """Begin looking for a platform, which takes a second that other work can use."""
    return ThreadPoolExecutor(1).submit(_probe)


@cache
def import_pyrender() -> ModuleType:
    """Import pyrender on the first platform that works. PyOpenGL fixes its platform on import."""
    if "OpenGL" not in sys.modules:
        probe = probing().result()
        if probe.platform is None:
            raise InputError(
                f"OpenGL does not start ({probe.detail}). Try `{remedy()}`, or --set renderer=numba."
            )
        os.environ |= {_PLATFORM: probe.platform} if probe.platform else {}
    import pyrender

    return pyrender


def remedy() -> str:
    if os.environ.get(_PLATFORM):
        return shell.setting(_PLATFORM, None)
    if sys.platform == "linux" and shutil.which("dnf"):
        return "dnf install mesa-libEGL mesa-libGL mesa-libGLU mesa-dri-drivers"
    if sys.platform == "linux":
        return "apt-get install libegl1 libgl1 libglu1-mesa libgl1-mesa-dri"
    return "pip install --force-reinstall scikit-robot-pyrender"


def _probe() -> Probe:
    platforms = ["egl", "osmesa", ""] if sys.platform == "linux" else [""]
    failures = []
    for platform in [os.environ[_PLATFORM]] if os.environ.get(_PLATFORM) else platforms:
        environment = os.environ | ({_PLATFORM: platform} if platform else {})
        try:
            # A broken driver can crash the process, so it is tried in another.
            done = subprocess.run(
                [sys.executable, "-P", "-c", _PROBE],
                env=environment,
                capture_output=True,
                text=True,
                errors="replace",
                timeout=_PATIENCE,
            )
        except subprocess.TimeoutExpired:
            done = subprocess.CompletedProcess([], 1, "", "hung")
        if done.returncode == 0:
            return Probe(platform, done.stdout.strip())
        failures.append(
            f"{platform or 'window'}: {(done.stderr.strip().splitlines() or ['crashed'])[-1]:.100}"
        )
    return Probe(None, "; ".join(failures))

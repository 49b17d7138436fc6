"""Finding an OpenGL platform that works without a screen."""

import os
import subprocess
import sys
from concurrent.futures import Future, ThreadPoolExecutor
from functools import cache
from types import ModuleType

from sim.common.errors import InputError

_PROBE = "import pyrender; pyrender.OffscreenRenderer(8, 8).delete()"
_PLATFORM = "PYOPENGL_PLATFORM"


@cache
def probing() -> Future[str]:
    """Begin looking for a platform, which takes a second that other work can use."""
    return ThreadPoolExecutor(1).submit(_working_platform)


@cache
def import_pyrender() -> ModuleType:
    """Import pyrender on the first platform that works. PyOpenGL fixes its platform on import."""
    if "OpenGL" not in sys.modules and (platform := probing().result()):
        os.environ[_PLATFORM] = platform
    import pyrender

    return pyrender


def _working_platform() -> str:
    platforms = ["egl", "osmesa", ""] if sys.platform == "linux" else [""]
    failures = []
    for platform in [os.environ[_PLATFORM]] if os.environ.get(_PLATFORM) else platforms:
        environment = os.environ | ({_PLATFORM: platform} if platform else {})
        # A broken driver can crash the process, so it is tried in another.
        probe = subprocess.run(
            [sys.executable, "-c", _PROBE], env=environment, capture_output=True, text=True
        )
        if probe.returncode == 0:
            return platform
        failures.append(
            f"{platform or 'window'}: {(probe.stderr.strip().splitlines() or ['crashed'])[-1]:.100}"
        )
    raise InputError(
        f"OpenGL does not start ({'; '.join(failures)}). On Debian or Ubuntu run "
        "`apt-get install libegl1 libgl1 libglu1-mesa libgl1-mesa-dri`, or add --no-render for paths alone."
    )

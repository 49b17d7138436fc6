"""How hot loops are compiled.

Kernels are handed their random numbers and never reduce across threads, so results do not depend on
the number of threads. A kernel calls kernels of its own file only, since Numba's cache does not
notice an edit to a callee elsewhere. Nor does it notice a constant that is imported: after editing one,
delete the `__pycache__` folders.
"""

import logging
import os
from collections.abc import Callable
from typing import Any, TypeVar, cast

import numba
import numpy as np
from numba.core import event
from numpy.typing import NDArray

from sim.common.heartbeat import ACTIVITY

log = logging.getLogger("crowdtwin")

# Between kernels, spinning threads would take the cores from those that read, draw and encode.
os.environ.setdefault("OMP_WAIT_POLICY", "PASSIVE")

Array = NDArray[Any]
Function = TypeVar("Function", bound=Callable[..., Any])

prange: Callable[[int], range] = numba.prange
# One double-precision constant would halve the width of a whole vector loop.
single = cast(Callable[[float], float], np.float32)

# None of these changes a rounding. Numba optimises a callee once more for its cache, so under a flag that
# does, the run that compiles would differ from later ones: in single precision, by enough to alter tracks.
_VECTORISE = {"nsz", "nnan", "ninf"}


class _CompileNotice(event.Listener):
    def on_start(self, _: object) -> None:
        if not ACTIVITY.has_compiled:
            log.info("Compiling kernels. This takes a minute or two, and later runs use the cached result.")
        ACTIVITY.has_compiled, ACTIVITY.compiling = True, ACTIVITY.compiling + 1

    def on_end(self, _: object) -> None:
        ACTIVITY.compiling -= 1


event.register("numba:compile", _CompileNotice())


def _compile(function: Function, **options: Any) -> Function:
    options |= {"nogil": True, "error_model": "numpy", "no_cfunc_wrapper": True}
    try:
        return cast(Function, numba.njit(cache=True, **options)(function))
    except RuntimeError:  # A read-only install with no writable cache folder.
        return cast(Function, numba.njit(**options)(function))


def kernel(function: Function) -> Function:
    return _compile(function)


def inner_kernel(function: Function) -> Function:
    """For one that allocates nothing. Its views count no references, over which threads would contend.

    Use double precision in it.
    """
    return _compile(function, _nrt=False, fastmath={"contract"})


def parallel_kernel(function: Function) -> Function:
    """It takes several times as long to compile, so keep it for loops that take much of a run's time."""
    return _compile(function, parallel=True)


def vector_kernel(function: Function) -> Function:
    """For a branch-free inner loop that should use SIMD. It must not meet NaN or infinity."""
    return _compile(function, fastmath=_VECTORISE)


def summing_kernel(function: Function) -> Function:
    """A vector kernel that may reorder its arithmetic, as sums by SIMD must. Use double precision in it."""
    return _compile(function, fastmath=_VECTORISE | {"reassoc", "contract"})

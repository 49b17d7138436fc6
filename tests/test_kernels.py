import importlib
import inspect
import pkgutil

from numba.core.dispatcher import Dispatcher

from sim.common import kernels
from support import ROOT


def test_no_kernel_calls_a_kernel_of_another_file():
    """Numba's cache would go on serving the caller after the callee was edited."""
    found = set()
    for package in ("sim", "tracker", "eval"):
        for module in pkgutil.walk_packages([str(ROOT / package)], f"{package}."):
            found |= {
                one
                for one in vars(importlib.import_module(module.name)).values()
                if isinstance(one, Dispatcher)
            }
    assert len(found) > 20
    for kernel in found:
        for name in kernel.py_func.__code__.co_names:
            callee = kernel.py_func.__globals__.get(name)
            assert not isinstance(callee, Dispatcher) or callee.__module__ == kernel.__module__
            assert not (inspect.ismodule(callee) and callee.__name__.startswith(("sim", "tracker", "eval")))


def test_a_kernel_runs_where_it_cannot_be_cached():
    assert kernels.kernel(eval("lambda x: x + 1"))(1) == 2

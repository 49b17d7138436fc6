import importlib
import pkgutil

from numba.core.dispatcher import Dispatcher

from support import ROOT


def test_no_kernel_calls_a_kernel_of_another_file():
    """Numba's cache would go on serving the caller after the callee was edited."""
    kernels = set()
    for package in ("sim", "tracker", "eval"):
        for module in pkgutil.walk_packages([str(ROOT / package)], f"{package}."):
            kernels |= {
                one
                for one in vars(importlib.import_module(module.name)).values()
                if isinstance(one, Dispatcher)
            }
    assert len(kernels) > 20
    for kernel in kernels:
        for name in kernel.py_func.__code__.co_names:
            callee = kernel.py_func.__globals__.get(name)
            assert not isinstance(callee, Dispatcher) or callee.__module__ == kernel.__module__

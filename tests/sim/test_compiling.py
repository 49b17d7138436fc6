from functools import partial

import numba

from sim.common.compiling import compiling_meanwhile


def test_the_other_process_works_only_when_something_is_compiled(tmp_path):
    done, double = tmp_path / "done", numba.njit(lambda x: 2 * x)
    with compiling_meanwhile(done.touch):
        double(1)
    assert done.exists()
    done.unlink()
    with compiling_meanwhile(done.touch):
        double(2)
    assert not done.exists()


def test_its_failure_stops_nothing():
    with compiling_meanwhile(partial(int, "no number")):
        result = numba.njit(lambda x: 2 * x)(4)
    assert result == 8

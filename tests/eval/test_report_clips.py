import numpy as np
import pytest

from eval.reporting.clips import Clips
from sim.formats.measurements import Clock

HOUR = Clock.even(30, 30 * 3600)


def test_a_short_recording_is_shown_whole():
    clips = Clips.of(Clock.even(10, 900), [20.0])
    assert (clips.count, len(clips.times), clips.duration) == (0, 900, pytest.approx(90))
    assert clips.position_of(20) == pytest.approx(20.05)


def test_an_hour_is_cut_to_its_worst_failures_and_some_ordinary_moments():
    failures = (1000 + 7 * np.arange(200.0)).tolist()
    clips = Clips.of(HOUR, failures)
    assert 115 < clips.duration < 130
    for failure in failures[:20]:
        shown = clips.times[np.searchsorted(clips.positions, clips.position_of(failure)) - 1]
        assert shown == pytest.approx(failure, abs=0.07)
    assert clips.position_of(failures[-1]) is None
    assert clips.times[0] < 600
    assert clips.times[-1] > 2800


@pytest.mark.parametrize("failures", [[], [0.0, 3599.97]])
def test_the_video_runs_forwards_with_no_failures_or_with_some_at_the_ends(failures):
    clips = Clips.of(HOUR, failures)
    assert np.diff(clips.positions) == pytest.approx(1 / 15)
    assert None not in [clips.position_of(failure) for failure in failures]

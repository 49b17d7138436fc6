import pytest
from hypothesis import HealthCheck, settings

from sim import load_scenario, simulate
from tracker import track

settings.register_profile(
    "quick",
    derandomize=True,
    deadline=None,
    max_examples=60,
    database=None,
    suppress_health_check=list(HealthCheck),
)
settings.load_profile("quick")


@pytest.fixture(scope="session")
def gate_run(tmp_path_factory):
    """Eight filmed and tracked seconds at the gates. Tests must not change it."""
    folder = simulate(
        load_scenario("gate", seed=3, duration=8, overrides=["conditions=clean"]),
        tmp_path_factory.mktemp("gate") / "run",
    ).folder
    track(folder)
    return folder

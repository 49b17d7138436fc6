"""Refusing what the tracker would refuse, before minutes of filming."""

from sim.formats.sensor_names import chosen_sensors
from sim.scenario.schema import Scenario
from sim.sensors.stereo.rig import StereoRig
from tracker.sensors.depth.plan_view import MAX_CELLS, grid_for
from tracker.settings import TrackerSettings


def check_limits(scenario: Scenario, settings: TrackerSettings, sensor: str | None) -> None:
    area, cell = scenario.site.tracked_floor().buffer(settings.life_cycle.margin), settings.extraction.cell
    if area.envelope.buffer(0.5 + cell).envelope.area / cell**2 <= MAX_CELLS:
        return
    for name in chosen_sensors(sensor, scenario.sensors, "--sensor") if sensor else scenario.sensors:
        if isinstance(rig := scenario.sensors[name], StereoRig):
            grid_for(rig.camera(), area, cell)

"""The surrogate model's constants. benchmarks/planning_constants.py fits them to the real tracker."""

from typing import NamedTuple


class Constants(NamedTuple):
    # How often a person's track breaks or passes to someone else, a second:
    gap: float = 0.12  # for each second that they have been unseen,
    crowded_gap: float = 0.033  # and more for each neighbour around;
    blur: float = 0.72  # for each neighbour near, and each m² of the position's variance;
    jostle: float = 0.0032  # for each neighbour near, however well they are seen.
    # The visible share of the body at which a sensor follows half of the people:
    depth_half: float = 0.16
    box_half: float = 2.1  # This one as a factor on the detector's own.
    laser_half: float = 0.28
    depth_noise: float = 0.44  # The noise of depth at which half of the people are lost, m.
    box_error: float = 1.8  # A factor on a box's errors, for the doubt over whose box it is.
    laser_beams: float = 0.76  # The beams on a leg at which half of the people are found.
    laser_error: float = 0.091  # Of a position from legs, m.
    laser_shared: float = 0.22  # The error that all scanners share, as they see the same legs and luggage, m.
    # False rows of tracks for each true one, many of them on luggage and furniture:
    depth_false: float = 0.017
    box_false: float = 0.031
    laser_false: float = 0.064


CONSTANTS = Constants()

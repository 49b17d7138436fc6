"""Settings that a release had and that are gone, each with what took its place."""

_ESTIMATED = "The tracker estimates it from the recording."
_REPORT = "Someone is reported once their existence probability passes life_cycle.report."
_DROP = "A track ends once its existence probability falls below life_cycle.drop."
_LINKER = "The linker bridges gaps of up to life_cycle.longest_gap, offline and with a lag."

RETIRED = {
    "life_cycle.confirm": _REPORT,
    "life_cycle.coast": _DROP,
    "life_cycle.rejoin": _LINKER,
    "life_cycle.drop_echoes": "The linker decides which pieces of tracks are false.",
    "boxes.correlation": "Give how long the error of a box lasts, in boxes.error_time.",
    "boxes.births": _ESTIMATED,
    "boxes.confirm": _REPORT,
    "boxes.coast": _DROP,
    "boxes.turning": _ESTIMATED,
    "points.detected": _ESTIMATED,
    "points.clutter": _ESTIMATED,
    "points.hits": _REPORT,
    "points.confirm": _REPORT,
    "points.coast": _DROP,
    "extraction.shortest": "The network for depth finds children.",
    "multiview.rejoin": _LINKER,
}

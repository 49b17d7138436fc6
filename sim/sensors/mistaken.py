"""Which things a detector of people may take for a person."""

from sim.world.people import Snapshot, Thing

THING_FOUND = 0.12  # How often one passes for a person.


def mistakable_things(snapshot: Snapshot) -> list[Thing]:
    """A wheelchair is found with its user, and a flap is too small."""
    return [one for one in snapshot.things if one.kind not in ("wheelchair", "flap")]

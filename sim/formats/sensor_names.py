"""What `--sensor` picks."""

from collections.abc import Collection

from sim.common.errors import InputError, no_such

EVERY_SENSOR = "all"


def chosen_sensors(wanted: str, known: Collection[str], where: str) -> list[str]:
    """From one name, several with commas between them, or "all"."""
    if wanted in known or wanted == EVERY_SENSOR:
        return [wanted] if wanted in known else list(known)
    names = [name.strip() for name in wanted.split(",")]
    if unknown := [name for name in names if name not in known]:
        raise InputError(f"{where}: {no_such('sensor', unknown[0], known)}")
    return list(dict.fromkeys(names))

"""Calling a peer in its own environment. `make bench` installs them."""

import json
import os
import subprocess
from pathlib import Path
from typing import Any

from harness import MissingInputError

# `particles` needs NumPy 1, and TrackEval NumPy 2.
_ENVIRONMENTS = {
    "CROWDTWIN_FILTERS": ("particles", "stonesoup"),
    "CROWDTWIN_PEERS": ("jupedsim", "pedpy", "trackeval", "trackers"),
    "CROWDTWIN_DETECTOR": ("detr",),
}


def peer(job: str, **arguments: Any) -> Any:
    variable = next(name for name, peers in _ENVIRONMENTS.items() if job.startswith(peers))
    if not os.environ.get(variable):
        raise MissingInputError(f"{variable} does not name the peers' Python. Use `make bench`.")
    command = [
        os.environ[variable],
        str(Path(__file__).with_name("peer_work.py")),
        job,
        json.dumps(arguments, default=str),
    ]
    done = subprocess.run(command, stdout=subprocess.PIPE, text=True, check=True)
    return json.loads(done.stdout.splitlines()[-1])

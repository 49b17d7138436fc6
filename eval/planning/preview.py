"""A picture of a simulated run from above, in which a wrong site or pose shows at once."""

from pathlib import Path

import pandas as pd

from sim.formats.output import whole_file
from sim.formats.run_folder import PREVIEW, saving_result
from sim.formats.truth import TruthFiles
from sim.scenario.loading import load_scenario

_MOST_ROWS = 300_000


def preview(run: str | Path, *, force: bool = False) -> Path:
    """Draw a simulated run's site, some paths, and each sensor's view at head height.

    Args:
        run: The run's folder.
        force: Whether to replace existing output.

    Returns:
        The picture's file, which is `plan.png` in the run.
    """
    from eval.planning.pictures import layout_picture  # Matplotlib takes a second to import.

    files, file = TruthFiles(Path(run)), Path(run) / PREVIEW
    scenario = load_scenario(files.scenario)
    rows = pd.read_csv(files.trajectories, usecols=["id", "x", "y"], nrows=_MOST_ROWS)
    picture = layout_picture(scenario, (own[["x", "y"]].to_numpy() for _, own in rows.groupby("id")))
    with saving_result(file, force=force), whole_file(file) as partial:
        partial.write_bytes(picture)
    return file

import json

import pandas as pd
import pytest

from tracker import track


@pytest.mark.parametrize(("areas", "people"), [([], 3), ([[[4, -1], [6, 3]]], 2)])
def test_no_track_is_confirmed_in_one_but_people_are_followed_through_it(tmp_path, areas, people):
    rows = [(frame, 0.25 * frame, 0.0) for frame in range(40)]  # Walks through.
    rows += [(frame, 5.0, 2.0) for frame in range(40)]  # A plant.
    rows += [(frame, 5.0 + 0.25 * (frame - 25), 1.0) for frame in range(25, 40)]  # Comes out of a door there.
    pd.DataFrame(sorted(rows), columns=["frame", "x", "y"]).to_csv(tmp_path / "points.csv", index=False)
    site = {"walkable": [[-2, -3], [12, 5]], "exclusion_areas": areas}
    sensors = {"counter": {"type": "detections", "detections": "points.csv"}}
    (tmp_path / "recording.yaml").write_text(json.dumps({"frame_rate": 5, "site": site, "sensors": sensors}))
    paths = pd.read_csv(track(tmp_path).file).groupby("id")
    assert paths.ngroups == people
    assert paths.size()[paths["y"].median().abs() < 0.3].tolist() == [40]

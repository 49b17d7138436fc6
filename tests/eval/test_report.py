import base64
import io
import re
import shutil

import av
import pandas as pd
import pytest

from eval import report
from sim import load_scenario, simulate


def test_the_page_holds_everything_and_its_failures_point_into_the_video(gate_run, tmp_path):
    truth = pd.read_csv(gate_run / "truth/trajectories.csv")
    person = truth.query("scored == 1").id.mode()[0]
    tracks = truth.assign(
        id=truth.id.mask((truth.id == person) & (truth.frame >= 30), 999), model="<b>mine</b>"
    )
    tracks.to_csv(tmp_path / "tracks.csv", index=False)
    page = report(gate_run, tmp_path / "report.html", tracks=tmp_path / "tracks.csv").read_text(
        encoding="utf-8"
    )
    assert all(address.startswith("data:") for address in re.findall(r'(?:src|href|poster)="([^"]{5})', page))
    assert f"Person {person} goes from track {person} to 999" in page
    assert [int(float(time) * 7.5) for time in re.findall(r'data-time="([\d.]+)"', page)] == [30]
    assert "&lt;b&gt;mine&lt;/b&gt;" in page
    assert page.count("data:image/png") == 10
    with av.open(io.BytesIO(base64.b64decode(re.search(r'id="film">([^<]+)', page)[1]))) as video:
        assert [round(frame.time * 7.5) for frame in video.decode()] == list(range(60))


@pytest.mark.thorough
def test_without_truth_the_page_shows_the_tracks_alone(gate_run, tmp_path):
    run = shutil.copytree(gate_run, tmp_path / "run", ignore=shutil.ignore_patterns("truth"))
    page = report(run).read_text(encoding="utf-8")
    assert "no ground truth" in page
    assert "<video" in page
    # Labels are looked for with their markup, since encoded video can spell any short word.
    assert "Tracks<b>" in page
    assert "IDF1<b>" not in page


def verdict_on(run, tracks, tmp_path):
    tracks.to_csv(tmp_path / "tracks.csv", index=False)
    page = report(run, tmp_path / "report.html", tracks=tmp_path / "tracks.csv", images=False, force=True)
    return " ".join(re.findall(r'class="verdict">([^<]+)', page.read_text(encoding="utf-8")))


def test_the_verdict_names_the_main_cause_of_errors_and_its_place(tmp_path):
    scenario = load_scenario("street", duration=12, overrides=["furniture=[{kind: bench, centre: [3, 4]}]"])
    run = simulate(scenario, tmp_path / "run").folder
    truth = pd.read_csv(run / "truth/trajectories.csv")[["frame", "time", "id", "x", "y"]]
    assert "Nothing needs to change" in verdict_on(run, truth, tmp_path)
    on_bench = truth.drop_duplicates("frame").assign(id=999, x=3.6, y=4.0)
    said = verdict_on(run, pd.concat([truth, on_bench]), tmp_path)
    assert "100%, comes from false tracks on furniture, most often around (4, 4)" in said
    assert "exclusion_areas" in said
    broken = truth.assign(id=truth.id + 1000 * (truth.frame // 30))
    assert "comes from tracks that break or swap" in verdict_on(run, broken, tmp_path)

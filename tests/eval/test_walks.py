"""Ordinary tables whose ids, classes, storeys or clocks are not what they seem."""

import numpy as np
import pandas as pd
import pytest

from eval import evaluate, flow
from eval.flows.analysis import analyse
from eval.flows.counting import line_errors
from sim import InputError, ReadOptions, Scenario, read_trajectories, simulate
from sim.formats.trajectories.walks import as_walks
from sim.world import Site
from support import real_data
from tracker import stitch

ZONES = {"west": ((-1, 0), (0.5, 4)), "east": ((9.5, 0), (11, 4))}
SITE = Site(walkable=((-1, 0), (11, 4)), zones=ZONES, lines={"door": ((5, 0), (5, 4))})


def walker(person, start=0.0, y=1.0, **more):
    """Eastwards, for 10 m and 8 s."""
    times = np.arange(33) / 4
    return pd.DataFrame({"time": start + times, "id": person, "x": 1.25 * times, "y": y} | more)


def saved(folder, *parts, name="paths.csv"):
    pd.concat(parts).to_csv(folder / name, index=False)
    return folder / name


def measured(file, **options):
    found = analyse(read_trajectories(file, ReadOptions(**options)), SITE)
    return found.figures | found.tables["line_counts"].sum().to_dict()


def counts(figures):
    return figures["people"], figures["forward"], figures["backward"]


@pytest.mark.parametrize("every", [30, 8.25], ids=["reused id", "periodic corridor"])
def test_a_further_walk_under_one_id_is_someone_new_to_every_command(every, tmp_path):
    file = saved(tmp_path, *(walker(1, k * every) for k in range(4)))
    apart = saved(tmp_path, *(walker(k, k * every) for k in range(4)), name="apart.csv")
    figures = measured(file)
    assert counts(figures) == (4, 4, 0)
    assert figures["mean_travel_time"] == pytest.approx(8)
    assert evaluate(file, apart).scores["idf1"] == evaluate(apart, file).scores["idf1"] == 1
    stitched = pd.read_csv(stitch(file, tmp_path / "stitched.csv").file)
    assert (stitched.id.nunique(), set(stitched.source_id)) == (4, {1})


def test_a_track_that_jumps_to_someone_else_is_not_forgiven(tmp_path):
    truth = pd.concat([walker(1), walker(2, y=9.0)])
    swapped = truth.assign(id=truth.id.where(truth.time < 4, 3 - truth.id))
    assert evaluate(saved(tmp_path, truth), saved(tmp_path, swapped, name="t.csv")).scores["idf1"] < 0.6


@pytest.mark.parametrize("later", [0.0, 12.5], ids=["stood", "walked on"])
def test_someone_who_was_only_hidden_stays_one_person(later, tmp_path):
    file = saved(tmp_path, walker(1), walker(1, 18).assign(x=lambda rows: rows.x + 10 + later))
    assert as_walks(read_trajectories(file)).table.id.nunique() == 1


def test_noise_is_no_jump_and_no_outlier(tmp_path):
    rng, times = np.random.default_rng(0), np.arange(2000) / 25
    rows = pd.DataFrame(
        {"time": times, "id": 1, "x": rng.normal(times, 0.3), "y": rng.normal(0 * times, 0.3)}
    )
    paths = read_trajectories(saved(tmp_path, rows))
    assert as_walks(paths).table.equals(paths.table)


def test_single_stray_rows_cross_no_line(tmp_path):
    frames = np.arange(200)
    x = np.minimum(frames * 0.125, 4.7) + 0.8 * ((frames > 50) & (frames % 7 == 0))
    assert counts(
        measured(saved(tmp_path, pd.DataFrame({"time": frames / 10, "id": 1, "x": x, "y": 1})))
    ) == (1, 0, 0)


def test_rows_on_no_track_and_other_road_users_are_left_out(tmp_path, caplog):
    caplog.set_level("INFO", "crowdtwin")
    people = [walker(k, y=k).assign(id=lambda rows: rows.id.where(rows.time > 0.4, -1)) for k in (1, 2)]
    file = saved(tmp_path, *(one.assign(Label="Person") for one in people), walker(7, y=3, Label="Car"))
    assert counts(measured(file)) == (2, 2, 0)
    assert "Car (33 rows)" in caplog.text
    assert "4 rows have the id -1" in caplog.text


@pytest.mark.parametrize(("column", "values"), [("z", (0, 4.2)), ("floor", ("ground", "first"))])
def test_storeys_are_refused_until_one_is_chosen(column, values, tmp_path):
    file = saved(tmp_path, *(walker(k, y=k % 3, **{column: values[k % 2]}) for k in range(5)))
    with pytest.raises(InputError, match=r"storeys.*--only"):
        measured(file)
    assert counts(measured(file, only=f"{column}={values[1]}")) == (2, 2, 0)


def test_a_height_in_y_is_refused_until_the_floor_is_named(tmp_path):
    file = saved(tmp_path, walker(1, y=0.9).assign(z=lambda rows: 0.8 * rows.x, x=lambda rows: 0.6 * rows.x))
    with pytest.raises(InputError, match="--columns y=z"):
        measured(file)
    assert read_trajectories(file, ReadOptions(columns="y=z")).median_speed() == pytest.approx(1.25)


@pytest.mark.parametrize("day", ["2025-03-30", "2025-10-26"])
def test_a_change_of_the_clocks_is_refused_until_the_zone_is_named(day, tmp_path):
    rows = pd.concat([walker(k, 6 * k) for k in range(5)]).sort_values("time")
    stamps = pd.Timestamp(f"{day} 00:59:45", tz="UTC") + pd.to_timedelta(rows.time, "s")
    file = saved(tmp_path, rows.assign(time=stamps.dt.tz_convert("Europe/Berlin").dt.tz_localize(None)))
    with pytest.raises(InputError, match=r"an hour.*--time-zone"):
        measured(file)
    figures = measured(file, time_zone="Europe/Berlin")
    assert (*counts(figures), figures["mean_travel_time"]) == (5, 5, 0, pytest.approx(8))


def test_joined_clips_are_refused_but_joined_people_are_not(tmp_path):
    file, people = tmp_path / "paths.csv", [walker(k, y=k).to_csv(index=False) for k in (1, 2, 3)]
    file.write_text("".join(people))
    assert counts(measured(file)) == (3, 3, 0)
    file.write_text("".join(pd.concat([walker(k), walker(k + 1, y=2)]).to_csv(index=False) for k in (1, 3)))
    with pytest.raises(InputError, match=r"csv:68: the header is repeated"):
        measured(file)


def test_a_stray_frame_number_is_refused_with_its_row(tmp_path):
    rows = walker(1).assign(frame=[*range(32), 9_000_000]).drop(columns="time")
    with pytest.raises(InputError, match="csv:34: frame 9000000"):
        measured(saved(tmp_path, rows), fps=4)


def test_a_real_crush_is_at_level_f_by_the_door():
    site = Site(walkable=((-2.8, -2), (2.8, 6.7)))
    found = analyse(read_trajectories(real_data("juelich/040_c_56_h-.txt")), site)
    assert (found.figures["level_of_service"], found.figures["worst_level_of_service"]) == ("F", "F")
    assert found.figures["peak_local_density"] > 5
    assert np.hypot(found.figures["worst_x"], found.figures["worst_y"]) < 2
    assert found.tables["service_levels"].share.sum() == pytest.approx(1)


def test_those_who_queue_or_wait_outside_have_not_finished_and_their_wait_counts(tmp_path):
    site = {
        "walkable": [[0, 0], [2, 10]],
        "gates": {"G": {"centre": [1, 5], "service_time": 2}},
        "walls": [{"path": [[0, 5], [0.5, 5]]}, {"path": [[1.5, 5], [2, 5]]}],
        "zones": {"a": [[0.2, 0.2], [1.8, 1.2]], "b": [[0.2, 9], [1.8, 10]]},
    }
    scenario = Scenario(
        duration=60, frame_rate=2, site=site, crowd={"flows": [{"from": "a", "to": "b", "rate": 3}]}
    )
    truth = simulate(scenario, tmp_path / "run", render=False).folder / "truth"
    done = flow(truth / "trajectories.csv", tmp_path / "flow", site=scenario.site)
    figures, journeys = done.summary(), done.tables["journeys"].set_index("id")
    assert figures["waiting_outside"] == len(pd.read_csv(truth / "outside.csv")) > 80
    assert figures["journeys"] <= figures["crossings"]
    assert figures["unfinished_journeys"] > figures["waiting_outside"] + 10
    waited = pd.read_csv(truth / "people.csv", index_col="id").waited
    assert waited.max() > 20
    assert (journeys.travel_time >= waited[journeys.index]).all()


@pytest.mark.parametrize(("group", "missed"), [(1, 0.05), (3, 0.03), (3, 0.15), (5, 0.08)])
def test_the_counting_interval_covers_the_bias_when_whole_groups_are_missed(group, missed):
    rng, covered = np.random.default_rng(0), []
    errors = pd.DataFrame({"forward_error": 0, "backward_error": 0}, pd.Index(["door"], name="line"))
    for _ in range(150):
        sizes = 1 + rng.poisson(group - 1, 60)
        times = np.repeat(rng.uniform(0, 600, 60), sizes) + rng.normal(0, 0.3, sizes.sum())
        true = pd.DataFrame({"time": times, "direction": "forward"}, ["door"] * len(times))
        (row,) = line_errors(true[np.repeat(rng.random(60) > missed, sizes)], true, errors).itertuples()
        covered.append(row.bias_low <= -missed <= row.bias_high)
    assert np.mean(covered) >= 0.9

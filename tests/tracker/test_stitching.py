import json
from itertools import product

import numpy as np
import pandas as pd
import pytest
from hypothesis import given, settings
from hypothesis import strategies as st

import stitching
from recordings import real_paths
from sim import InputError, Trajectories, load_scenario, read_trajectories, simulate
from sim.common.matching import best_links
from sim.formats.tables import write_csv
from sim.world import Site
from support import bare, cli, real_data, walkers_table
from tracker.interface import COLOUR_COLUMNS
from tracker.stitching.assignment import flow_of, greedy_links
from tracker.stitching.flow_field import FlowField
from tracker.stitching.fragments import Fragments
from tracker.stitching.stitching import stitched

PRESETS = ["default", "published", "greedy"]
candidates = st.dictionaries(st.tuples(st.integers(0, 3), st.integers(0, 3)), st.floats(-2, 5), max_size=9)
capacities = st.lists(st.integers(0, 2), min_size=4, max_size=4).map(np.array)


def arrays(links):
    return *np.array(list(links), int).reshape(-1, 2).T, np.array(list(links.values()), float)


def possible(end, start, end_room=1, start_room=1):
    for chosen in product([False, True], repeat=len(end)):
        chosen = np.array(chosen, bool)
        if (np.bincount(end[chosen], minlength=4) <= end_room).all() and (
            np.bincount(start[chosen], minlength=4) <= start_room
        ).all():
            yield chosen


@given(candidates)
def test_the_assignment_equals_brute_force(links):
    end, start, gain = arrays(links)
    chosen, choices = best_links(end, start, gain), list(possible(end, start))
    assert any((chosen == one).all() for one in choices)
    assert gain[chosen].sum() == pytest.approx(max(gain[one].sum() for one in choices), abs=1e-9)


@given(candidates, capacities, capacities, st.integers(0, 9))
def test_the_flow_equals_brute_force_with_capacities_and_a_number_of_links(
    links, end_room, start_room, count
):
    end, start, gain = arrays(links)
    chosen, choices = (
        flow_of(end, start, gain, end_room, start_room, count),
        list(possible(end, start, end_room, start_room)),
    )
    wanted = min(count, max(one.sum() for one in choices))
    assert any((chosen == one).all() for one in choices)
    assert chosen.sum() == wanted
    assert gain[chosen].sum() == pytest.approx(
        max(gain[one].sum() for one in choices if one.sum() == wanted), abs=1e-5
    )


def test_greedy_misses_the_optimum_of_the_papers_example():
    problem = (
        *arrays({(0, 2): 0.9, (0, 3): 0.8, (1, 2): 0.8, (1, 3): 0.1}),
        np.ones(4, int),
        np.ones(4, int),
        2,
    )
    assert greedy_links(*problem).tolist() == [True, False, False, True]
    assert flow_of(*problem).tolist() == [False, True, True, False]


def test_the_flow_fields_particles_take_the_bend_that_others_took():
    turn = np.arange(40) * 0.1
    training = pd.concat(
        pd.DataFrame(
            {"time": turn * 5, "id": k, "x": (7 + k / 20) * np.cos(turn), "y": (7 + k / 20) * np.sin(turn)}
        )
        for k in range(-9, 10)
    )
    own = training[training.id == 0]
    straight = own.iloc[18:22].assign(
        id=2,
        x=own.x.iloc[8] - 5 * np.sin(0.8) * np.linspace(1.4, 1.8, 4),
        y=own.y.iloc[8] + 5 * np.cos(0.8) * np.linspace(1.4, 1.8, 4),
    )
    pieces = Fragments.of(pd.concat([own.iloc[:9], own.iloc[18:].assign(id=1), straight]), 0.5)
    round_the_bend, straight_on = FlowField(Fragments.of(training, 0.5)).likelihoods(
        pieces, np.array([0, 0]), np.array([1, 2]), np.random.default_rng(0)
    )
    assert round_the_bend > 3 * straight_on


def broken(table, first=15, last=22):
    return Trajectories(
        table[~table.frame.between(first, last)].assign(id=lambda rows: rows.id + 100 * (rows.frame > last)),
        5.0,
    )


@pytest.mark.parametrize("preset", PRESETS)
def test_a_gap_is_filled_with_marked_rows_and_nothing_else_changes(preset):
    whole = walkers_table(frames=40).assign(note="=kept")
    result = stitched(broken(whole), preset=preset)
    assert result[["frame", "time", "id", "x", "y"]].to_numpy() == pytest.approx(
        whole.drop(columns="note").to_numpy()
    )
    assert (result.filled == 1).equals(result.frame.between(15, 22))
    assert result.source_id.isna().equals(result.filled == 1)
    assert result.source_id[result.frame > 22].tolist() == (whole.id[whole.frame > 22] + 100).tolist()
    assert set(result.note[result.filled == 0]) == {"=kept"}
    assert result.link_confidence[result.frame == 23].between(0.3, 1).all()


@pytest.mark.parametrize("preset", PRESETS)
def test_a_known_number_of_people_is_met(preset):
    assert stitched(broken(walkers_table(frames=40)), preset=preset, people=5).id.nunique() == 5


@pytest.mark.parametrize("scenario", ["corridor", "twin_logit", "room"])
@pytest.mark.thorough
def test_whole_tracks_stay_as_they_are(scenario, tmp_path):
    run = simulate(load_scenario(scenario, duration=30), tmp_path / "run", render=False).folder
    whole = bare(read_trajectories(run / "truth/trajectories.csv"), 0.03)
    result = stitched(whole)
    assert result[whole.table.columns].equals(whole.table)
    assert (result.source_id == result.id).all()


@settings(max_examples=25)
@given(st.integers(0, 9999), st.integers(0, 25), st.sampled_from(PRESETS), st.booleans())
def test_every_row_is_kept_once_and_nobody_is_in_two_places(seed, count, preset, with_sizes):
    rng, parts = np.random.default_rng(seed), [walkers_table(frames=0)]
    for piece in range(count):
        frames = rng.integers(30) + np.arange(rng.integers(1, 12))
        x, y = (rng.uniform(0, 2.5, 2) + rng.normal([0.3, 0], 0.2, (len(frames), 2)).cumsum(axis=0)).T
        parts.append(
            pd.DataFrame({"frame": frames, "time": frames / 2, "id": piece * 10**12, "x": x, "y": y})
        )
    table = pd.concat(parts).sort_values(["frame", "id"], ignore_index=True)
    table = table.assign(size=rng.exponential(0.7, len(table))) if with_sizes else table
    site = Site(walkable=((-2, -2), (9, 5)), zones={"in": ((-2, -2), (-1, 5))})
    result = stitched(Trajectories(table, 2.0), preset=preset, site=site if seed % 2 else None)
    assert not result.duplicated(["frame", "id"]).any()
    assert np.isfinite(result[["time", "x", "y"]].to_numpy(float)).all()
    kept = result.dropna(subset="source_id").sort_values(["frame", "source_id"])
    assert (
        kept[["frame", "source_id", "x", "y"]].to_numpy(float).tolist()
        == table[["frame", "id", "x", "y"]].to_numpy(float).tolist()
    )


def test_height_and_clothes_decide_where_motion_cannot():
    rng, parts = np.random.default_rng(0), []
    for person in range(40):
        # Pairs go in side by side, and each pair comes out in either order.
        lanes = [person % 2, person % 2 ^ (person // 2 % 3 == 0)]
        looks = dict(
            zip(["height", *COLOUR_COLUMNS], [rng.normal(1.7, 0.09), *rng.uniform(20, 200, 6)], strict=True)
        )
        for half, frames in enumerate((np.arange(20), np.arange(40, 60))):
            seen = {name: value * rng.normal(1, 0.01) for name, value in looks.items()}
            position = {"x": frames * 0.26, "y": 0.5 * lanes[half] + rng.normal(0, 0.04, 20).cumsum()}
            parts.append(
                pd.DataFrame(
                    {"frame": frames + person // 2 * 25, "id": person + 100 * half} | position | seen
                )
            )
    table = pd.concat(parts).assign(time=lambda rows: rows.frame / 5)

    def right(columns):
        result = stitched(Trajectories(table[["frame", "time", "id", "x", "y", *columns]], 5.0)).dropna(
            subset="source_id"
        )
        return (result.source_id - 100 == result.id)[result.source_id >= 100].mean()

    assert right([]) < 0.8
    assert right(["height", *COLOUR_COLUMNS]) > 0.94


def crossing_pair():
    """Two cross at right angles. They merge, and the id that survives comes out on the other person."""
    frames = np.arange(40)
    along, across = (frames - 20) * 0.65, 0 * frames
    east, north = (
        pd.DataFrame({"frame": frames, "time": frames / 2, "x": x, "y": y, "size": 0.55})
        for x, y in ((along, across), (across, along))
    )
    merged = east[20:21].assign(id=1, size=1.1)
    return pd.concat(
        [
            east[:20].assign(id=1),
            north[:20].assign(id=2),
            merged,
            north[21:].assign(id=1),
            east[21:].assign(id=3),
        ]
    )


def test_a_swap_inside_a_merged_cluster_is_undone():
    result = stitched(Trajectories(crossing_pair(), 2.0))
    assert result.groupby("id").size().to_dict() == {1: 40, 2: 40}
    assert (result.y[result.id == 1].abs().max(), result.x[result.id == 2].abs().max()) == (0, 0)


def test_published_lets_a_large_cluster_go_on_as_two_and_an_absorbed_person_go_on_with_their_host():
    pair, site = (
        walkers_table(people=2, frames=60, rate=2.0),
        Site(walkable=((-1, -3), (38, 3)), zones={"in": ((-1, -3), (0, 3)), "out": ((37, -3), (38, 3))}),
    )
    pair["y"] *= 0.2
    together = pair[(pair.id == 1) & (pair.frame < 20)].assign(id=9, size=1.1)
    apart = pair[(pair.frame > 20) & ((pair.id == 1) | (pair.frame < 40))].assign(size=0.5)
    result = stitched(Trajectories(pd.concat([together, apart]), 2.0), preset="published", site=site)
    assert result.groupby("id").frame.agg(["min", "max", "size"]).to_numpy().tolist() == [[0, 59, 60]] * 2


def test_published_lets_two_people_into_a_large_cluster_and_out_again():
    pair = walkers_table(people=2, frames=60, rate=2.0).assign(size=0.5)
    pair["y"] *= 0.2
    together = pair[(pair.id == 1) & pair.frame.between(21, 38)].assign(id=9, size=1.1)
    parts = [pair[pair.frame < 20], together, pair[pair.frame >= 40].eval("id = id + 2")]
    result = stitched(Trajectories(pd.concat(parts), 2.0), preset="published")
    assert result.groupby("id").frame.agg(["min", "max", "size"]).to_numpy().tolist() == [[0, 59, 60]] * 2


def test_a_newer_track_on_the_same_person_takes_over():
    whole = walkers_table(people=1, frames=60)
    result = stitched(Trajectories(pd.concat([whole[:32], whole[30:].assign(id=2, y=-0.4)]), 5.0))
    assert result.groupby("id").size().sort_values().tolist() == [2, 60]


@pytest.mark.parametrize("name", ["students001", "Jülich corridor"])
@pytest.mark.thorough
def test_on_real_paths_it_makes_under_two_fifths_of_the_errors_of_the_plain_stitcher(name):
    real_data("ucy")
    errors = stitching.errors_on(name, range(1) if name == "students001" else range(1, 4), ("default",))
    assert errors["default"] <= 0.4 * errors["plain"]


def test_whole_real_tracks_stay_as_they_are():
    real_data("ucy")
    whole = real_paths("zara01")
    assert stitched(whole)[whole.table.columns].equals(whole.table)


def test_the_command_writes_beside_its_input_and_may_be_run_on_its_own_output(tmp_path):
    write_csv(broken(walkers_table(frames=40)).table, tmp_path / "tracks.csv")
    done = json.loads(cli("stitch", "tracks.csv", "--json", cwd=tmp_path).stdout)
    assert (done["fragments"], done["links"], done["people"], done["filled_rows"]) == (6, 3, 3, 24)
    once = read_trajectories(tmp_path / "stitched.csv")
    assert stitched(once).drop(columns="source_id").equals(once.table.drop(columns="source_id"))


@pytest.mark.parametrize(
    ("options", "message"),
    [({"preset": "gredy"}, "greedy"), ({"people": 0}, "1 or more"), ({"longest_gap": -1}, "out of range")],
)
def test_a_bad_request_is_refused(options, message):
    with pytest.raises(InputError, match=message):
        stitched(Trajectories(walkers_table(), 5.0), **options)

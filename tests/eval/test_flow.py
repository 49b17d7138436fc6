import json

import numpy as np
import pandas as pd
import pedpy
import pytest

from eval import evaluate, flow
from eval.flows.analysis import analyse
from eval.flows.service import LEVELS, ranks_of
from eval.metrics.successors import judge_successors
from recordings import real_paths
from sim import InputError, Trajectories, load_scenario, read_trajectories, simulate
from sim.formats.tables import write_csv
from sim.world import Site
from sim.world.site import site_around
from support import bare, cli, real_data, walkers_table

CORRIDOR = Site(
    walkable=((-4, 0), (14, 4)),
    tracking_area=((0, 0), (10, 4)),
    zones={"=west": ((-4, 0), (-3, 4)), "<i>east</i>": ((13, 0), (14, 4))},
    lines={"half": ((5, 0), (5, 2))},
)


def lattice(seconds=40):
    """Four lanes 1 m apart, each with a person every metre at 1 m/s: 1 person/m² and 4 people/s."""
    frame, file, lane = np.indices((4 * seconds + 1, seconds + 16, 4)).reshape(3, -1)
    table = pd.DataFrame(
        {
            "frame": frame,
            "time": frame / 4,
            "id": 4 * file + lane,
            "x": 12.1 - file + frame / 4,
            "y": lane + 0.5,
        }
    )
    return Trajectories(table[table.x.between(-3, 13)].reset_index(drop=True), 4.0)


@pytest.fixture(scope="module")
def steady():
    return analyse(lattice(), CORRIDOR, interval=10)


def test_a_steady_stream_has_its_known_figures(steady):
    tables, figures = steady.tables, steady.figures
    assert (figures["mean_density"], figures["mean_speed"], figures["level_of_service"]) == (
        1,
        pytest.approx(1),
        "D",
    )
    assert tables["origin_destination"].people["=west", "<i>east</i>"] == figures["journeys"]
    assert figures["journeys"] / 4 == pytest.approx(40 - 10, abs=2.5)
    assert figures["unfinished_journeys"] == 0
    assert figures["mean_travel_time"] == pytest.approx(10, abs=0.3)
    assert tables["line_counts"].forward.tolist()[:3] == [20] * 3
    assert tables["line_counts"].backward.sum() == 0
    assert tables["speed_map"][["speed", "vx", "vy"]].to_numpy() == pytest.approx(
        np.tile([1, 1, 0], (len(tables["speed_map"]), 1))
    )
    assert tables["service_map"].least_area.tolist() == [1] * 10
    commonest = tables["fundamental_diagram"].sort_values("samples").iloc[-1]
    assert (commonest.density, commonest.flow) == pytest.approx((1, 1), abs=0.08)


def test_fruins_levels_begin_at_their_bounds():
    assert "".join(LEVELS[ranks_of(np.array([9, 3.25, 3.24, 2.32, 1.39, 0.93, 0.46, 0.45]))]) == "AABBCDEF"


def test_someone_who_dithers_on_a_line_is_counted_once():
    table = walkers_table(people=1, frames=100).assign(y=1.0)
    table["x"] = np.interp(table.time, [0, 4, 15, 20], [1, 5, 5, 9]) + np.random.default_rng(0).normal(
        0, 0.04, 100
    )
    assert analyse(Trajectories(table, 5.0), CORRIDOR).tables["crossings"].direction.tolist() == ["forward"]


def test_truth_against_itself_has_no_error_and_broken_tracks_show_theirs():
    truth = lattice(25)
    assert {
        value for name, value in analyse(truth, CORRIDOR, truth).figures.items() if name.endswith("_error")
    } <= {0, None}
    rows = truth.table[~truth.table.x.between(4.5, 5.5) | (truth.table.y > 1)]
    cut = analyse(
        Trajectories(rows.assign(id=rows.id + 1000 * ((rows.x > 5) & (rows.y < 1))), 4.0), CORRIDOR, truth
    )
    assert cut.figures["journeys"] == pytest.approx(0.75 * cut.figures["journeys_true"], abs=1)
    assert cut.figures["line_counts_error"] == 0.5
    assert cut.figures["mean_density_error"] == pytest.approx(-0.025, abs=0.001)


def test_misses_and_extra_counts_cancel_in_the_bias_but_not_in_the_absolute_error():
    truth = walkers_table(people=20, frames=40).assign(y=1.0, time=lambda rows: rows.time + 4 * rows.id)
    truth["frame"] = (truth["time"] * 5).round().astype(int)
    doubled = truth[truth.id > 17].assign(id=lambda rows: rows.id + 100)
    tracks = pd.concat([truth[truth.id > 3], doubled])
    found = analyse(
        Trajectories(tracks.sort_values("frame"), 5.0),
        CORRIDOR,
        Trajectories(truth.sort_values("frame"), 5.0),
    )
    line = found.tables["line_errors"].loc["half"]
    assert list(line[["people_true", "missed", "extra", "bias", "absolute_error"]]) == [20, 3, 3, 0, 0.3]
    assert found.figures["counting_bias_high"] == line["bias_high"] > 0.2


def test_at_the_gates_it_finds_the_origins_destinations_and_gates_that_people_had(tmp_path):
    scenario = load_scenario("gate", seed=1, duration=60, overrides=["conditions=clean"])
    run = simulate(scenario, tmp_path / "run", render=False).folder
    truth = read_trajectories(run / "truth/trajectories.csv")
    seen = bare(truth, 0.05).table[truth.table.scored == 1]
    journeys = analyse(Trajectories(seen, 7.5), scenario.site).tables["journeys"].query("whole")
    people = pd.read_csv(run / "truth/people.csv", keep_default_na=False).set_index("id").loc[journeys.index]
    agrees = journeys[["origin", "destination", "gate"]] == people[["origin", "destination", "gate"]]
    assert len(agrees) > 50
    assert agrees.mean().min() > 0.97
    write_csv(seen, tmp_path / "seen.csv")
    assert evaluate(run, tmp_path / "seen.csv").scores["od_accuracy"] == pytest.approx(
        (agrees.origin & agrees.destination).mean(), abs=0.02
    )
    swapped = seen.assign(id=np.where(seen.y > 3, seen.id + 1, seen.id)).drop_duplicates(["frame", "id"])
    write_csv(swapped, tmp_path / "swapped.csv")
    assert evaluate(run, tmp_path / "swapped.csv").scores["od_accuracy"] < 0.8


def test_a_successor_is_right_only_if_it_is_the_next_fragment_of_the_same_person():
    def fragment(source, track, person, start):
        return pd.DataFrame(
            {"time": start + np.arange(3.0), "id": track, "source_id": source, "person": person}
        )

    rows = [
        fragment(1, 1, 7, 0),
        fragment(2, 1, 7, 5),
        fragment(3, 3, 7, 10),
        fragment(4, 4, 8, 0),
        fragment(5, 4, 9, 5),
    ]
    assert judge_successors(pd.concat(rows)).to_dict() == {1: True, 2: False, 3: True, 4: False, 5: True}


def test_the_command_writes_tables_and_plots_and_names_stay_text(tmp_path):
    write_csv(lattice(15).table, tmp_path / "paths.csv")
    (tmp_path / "site.yaml").write_text(json.dumps({"site": CORRIDOR.model_dump()}))
    done = cli("flow", "paths.csv", "--site", "site.yaml", "--line", "$all$=2,4,2,0", "--json", cwd=tmp_path)
    folder, summary = tmp_path / "paths-flow", json.loads(done.stdout)
    assert summary["lines"][1] == {"line": "$all$", "forward": 0, "backward": 56}
    assert "'=west" in (folder / "origin_destination.csv").read_text(encoding="utf-8")
    assert "<i>" not in (folder / "report.html").read_text(encoding="utf-8")
    assert len(list(folder.glob("*.png"))) == 7
    with pytest.raises(InputError, match="--force"):
        flow(tmp_path / "paths.csv")


@pytest.mark.parametrize("frames", [0, 1, 2])
def test_next_to_no_rows_give_defined_figures(frames):
    paths = Trajectories(walkers_table(frames=frames).assign(y=lambda rows: rows.y / 3 + 1), 5.0)
    assert analyse(paths, CORRIDOR, lattice(3)).figures["journeys"] == 0
    assert json.dumps(analyse(paths, CORRIDOR).figures, allow_nan=False)


def test_without_a_site_the_real_corridors_two_ends_are_found():
    real_data("juelich")
    paths = real_paths("Jülich corridor")
    found = analyse(paths, site_around(paths.table[["x", "y"]].to_numpy()))
    assert found.figures["crossings"] == 148
    assert found.figures["mean_speed"] == pytest.approx(1.45, abs=0.05)
    assert found.tables["origin_destination"].people.max() > 135


def test_positions_off_the_floor_are_counted(tmp_path, caplog):
    walkers_table().to_csv(tmp_path / "paths.csv", index=False)
    flow(tmp_path / "paths.csv", site=Site(walkable=((-1, 0), (9, 7))))
    assert "20 of 60 positions are off" in caplog.text


def test_a_wall_crowds_nobody_and_queues_have_their_own_scale():
    site = Site(walkable=((0, 0), (20, 3)))
    alone = walkers_table(1, 60).assign(y=2.5)
    assert analyse(Trajectories(alone, 5.0), site).figures["worst_level_of_service"] == "A"
    service = analyse(lattice(), CORRIDOR.model_copy(update={"tracking_area": ((0, 0), (10, 3))})).tables
    assert service["service_map"].density.tolist() == pytest.approx([1] * 10)
    frame, x, y = np.indices((20, 20, 3)).reshape(3, -1)
    queue = pd.DataFrame({"frame": frame, "time": frame / 5, "id": 3 * x + y, "x": x + 0.5, "y": y + 0.5})
    assert analyse(Trajectories(queue, 5.0), site).figures["level_of_service"] == "D"
    site = Site(walkable=site.walkable, zones={"line": site.walkable}, queues=("line",))
    waiting = analyse(Trajectories(queue, 5.0), site)
    assert waiting.figures["level_of_service"] == "B"
    assert set(waiting.tables["service_map"].scale) == {"queue"}


def test_the_density_over_time_is_pedpys_classic_density():
    people = np.random.default_rng(0).choice(224, 80)
    table = lattice().table.loc[lambda rows: rows["id"].isin(people)].reset_index(drop=True)
    theirs = pedpy.compute_classic_density(
        traj_data=pedpy.TrajectoryData(data=table[["id", "frame", "x", "y"]], frame_rate=4),
        measurement_area=pedpy.MeasurementArea([(0, 0), (10, 0), (10, 4), (0, 4)]),
    )["density"]
    assert theirs.nunique() > 3
    ours = analyse(Trajectories(table, 4.0), CORRIDOR).tables["density"]["density"]
    assert ours.to_numpy() == pytest.approx(theirs.to_numpy())

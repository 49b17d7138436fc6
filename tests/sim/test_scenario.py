import re

import pytest

from sim import InputError, load_scenario
from sim.formats.yaml_files import yaml_text
from sim.scenario.loading import BUNDLED

GATE = (BUNDLED / "gate.yaml").read_text(encoding="utf-8")


def saved(tmp_path, text, name="mine.yaml"):
    (tmp_path / name).write_text(text, encoding="utf-8")
    return tmp_path / name


@pytest.mark.parametrize("file", sorted(BUNDLED.glob("*.yaml")), ids=lambda file: file.stem)
def test_bundled_scenarios_load_and_survive_being_written_out(file, tmp_path):
    scenario = load_scenario(file.stem)
    assert load_scenario(saved(tmp_path, yaml_text(scenario))) == scenario


def test_full_resolution_is_one_setting_away():
    rig = load_scenario("gate", overrides=["sensors.stereo.resolution=[1280, 960]"]).sensors["stereo"]
    assert rig.left_camera().fx == pytest.approx(1783, abs=0.5)


@pytest.mark.parametrize(
    ("old", "new", "message"),
    [
        ("warm_up: 30", "warmup: 30", 'crowd.warmup: no setting "warmup". Did you mean "warm_up"?'),
        (
            "to: platform_2, rate: 0.915",
            "to: platfrom_2, rate: 0.915",
            'flows[0].to: no zone "platfrom_2". Did you mean "platform_2"?',
        ),
        ("baseline: 1.0", "baseline: -1", "baseline: should be greater than 0, but is -1"),
        ("baseline: 1.0", "baseline: true", "true or false does not fit"),
        ("duration: 90", "duration: .nan", "finite"),
        ("frame_rate: 7.5", "frame_rate: fast", "should be a valid number, but is 'fast'"),
        ("dynamics: logit-extended", "dynamics: logit_extended", 'Did you mean "logit-extended"?'),
        (
            "dynamics: logit-extended",
            "dynamics: {model: logit, parameters: {beta_dri: 1}}",
            "parameters.beta_dri: no setting",
        ),
        ("dynamics: logit-extended", "dynamics: os:system", "no motion model"),
        ("[[-5.25, -6], [5.25, 6]]", "[[0, 0], [1, 1], [1, 0], [0, 1]]", "crosses itself"),
        ("north: [[-9.5, -10.5], [-3.5, -9.5]]", "north: [[50, 50], [51, 51]]", "no room to stand"),
        ("frame_rate: 7.5", "duration: 7.5", '"duration" is given twice'),
        ("frame_rate: 7.5", "frame_rate: !!python/name:os.system", "not valid YAML"),
    ],
)
def test_an_error_names_the_line_and_the_remedy(old, new, message, tmp_path):
    line = GATE[: GATE.index(old)].count("\n") + 1
    with pytest.raises(InputError, match=rf"mine\.yaml:{line}: .*{re.escape(message)}"):
        load_scenario(saved(tmp_path, GATE.replace(old, new)))


def test_an_exit_behind_one_way_gates_is_refused(tmp_path):
    text = GATE.replace("direction: both", "direction: forward").replace(
        "direction: backward", "direction: forward"
    )
    line = text[: text.index("{from: platform_2")].count("\n") + 1
    with pytest.raises(InputError, match=rf':{line}: crowd.flows\[6\].to: "north" cannot be reached'):
        load_scenario(saved(tmp_path, text))


def test_a_camera_that_looks_away_is_refused():
    with pytest.raises(InputError, match="sees none of the tracking area"):
        load_scenario("gate", overrides=["sensors.stereo.yaw_deg=-90"])


def test_extending_merges_mappings_replaces_lists_and_removes_nulls(tmp_path):
    saved(
        tmp_path,
        "extends: gate_rush\nsite: {pillars: [], gates: {C: null, B: {service_time: 2}}}",
        "base.yaml",
    )
    scenario = load_scenario(
        saved(tmp_path, "extends: base.yaml\nduration: 5"), overrides=["crowd.flows[1].rate=0.5"]
    )
    assert (scenario.name, scenario.duration, scenario.crowd.demand, scenario.site.pillars) == (
        "mine",
        5,
        2,
        (),
    )
    assert list(scenario.site.gates) == ["A", "B", "D", "E"]
    assert (scenario.site.gates["B"].service_time, scenario.site.gates["B"].direction) == (2, "both")
    assert scenario.crowd.flows[1].rate == 0.5


def test_an_error_is_placed_in_the_file_or_option_that_made_it(tmp_path):
    saved(tmp_path, "extends: gate\n\nduration: -1", "base.yaml")
    with pytest.raises(InputError, match=r"base\.yaml:3: duration"):
        load_scenario(saved(tmp_path, "extends: base"))
    with pytest.raises(InputError, match=r"--set crowd\.demnd=2: .*Did you mean"):
        load_scenario("gate", overrides=["crowd.demnd=2"])
    with pytest.raises(InputError, match=r"--seed: seed"):
        load_scenario("gate", seed=-1)


def test_circles_and_alias_bombs_are_refused(tmp_path):
    saved(tmp_path, "extends: mine", "other.yaml")
    with pytest.raises(InputError, match="leads back"):
        load_scenario(saved(tmp_path, "extends: other"))
    bomb = "a0: &a0 [1, 1]\n" + "".join(
        f"a{n}: &a{n} [{', '.join([f'*a{n - 1}'] * 9)}]\n" for n in range(1, 12)
    )
    with pytest.raises(InputError, match="beyond the limits"):
        load_scenario(saved(tmp_path, bomb))


@pytest.mark.parametrize("encoding", ["utf-8-sig", "utf-16", "utf-16-le"])
def test_a_file_saved_on_windows_reads_the_same(encoding, tmp_path):
    (tmp_path / "gate.yaml").write_bytes(GATE.replace("\n", "\r\n").encode(encoding))
    assert load_scenario(tmp_path / "gate.yaml") == load_scenario("gate")


def test_changing_one_parameter_keeps_the_model(tmp_path):
    base = saved(
        tmp_path,
        "extends: corridor\ncrowd: {dynamics: logit, zone_dynamics: {far: random-walk}}",
        "base.yaml",
    )
    extended = load_scenario(
        saved(tmp_path, "extends: base\ncrowd: {dynamics: {parameters: {beta_dir: -1}}}")
    )
    assert (extended.crowd.dynamics.model, extended.crowd.dynamics.parameters["beta_dir"]) == ("logit", -1)
    changed = load_scenario(base, overrides=["crowd.zone_dynamics.far.parameters.noise=0.2"])
    assert changed.crowd.zone_dynamics["far"].model == "random-walk"
    assert (
        load_scenario(saved(tmp_path, "extends: room\ncrowd: {dynamics: logit}")).crowd.dynamics.model
        == "logit"
    )

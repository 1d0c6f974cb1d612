"""Programs, seeds and files of each release keep working."""

import json
import pickle
import shutil
from pathlib import Path

import pytest

import fastsgs
from tests.release import recording

DATA = Path(__file__).parents[1] / "data"
RELEASES = [DATA / "0.1.0", DATA / "0.2.0"]
every_release = pytest.mark.parametrize("release", RELEASES, ids=lambda path: path.name)
with_plants = pytest.mark.parametrize("release", RELEASES[1:], ids=lambda path: path.name)


def stored(release, name):
    return json.loads((release / f"{name}.json").read_text())


@every_release
def test_every_call_still_binds(release):
    """Old parameters keep their places and defaults, and new ones are optional."""
    now = recording.signatures()
    for path, old in stored(release, "signatures").items():
        assert path in now
        if not isinstance(old, list):
            assert old is None or now[path] == old, path
            continue
        placed = [parameter for parameter in old if "POSITIONAL" in parameter[1]]
        assert now[path][: len(placed)] == placed, path
        assert all(parameter in now[path] for parameter in old), path
        assert all(new[2] is not None for new in now[path] if new not in old), path


@every_release
def test_every_flag_is_still_there(release):
    now = recording.all_flags()
    for command, flags in stored(release, "flags").items():
        assert set(flags) <= set(now[command]), command


@pytest.mark.parametrize("run", list(recording.runs()), ids=lambda run: run[0])
@pytest.mark.parametrize("sgs", recording.SCHEMES)
def test_a_seed_gives_the_same_passes(sgs, run):
    name, shop, passes = run
    key = f"{name}, {sgs}"
    first, later = (stored(release, "passes") for release in RELEASES)
    assert recording.digest(shop, sgs, passes) == later[key]
    if key in first:
        assert recording.digest(shop, sgs, passes, every_rule=False) == first[key]


@every_release
def test_pickles_load(release):
    old, new = pickle.loads((release / "objects.pickle").read_bytes()), recording.objects()
    for name in ("instance", "schedule", "rule"):
        assert old[name] == new[name]
    assert old["schedule"].sequences == new["schedule"].sequences
    assert old["result"].values.tolist() == new["result"].values.tolist()
    for name in ("schedules", "objective", "value", "lower_bound", "passes", "seed"):
        assert getattr(old["result"], name) == getattr(new["result"], name)
    assert isinstance(old["error"], fastsgs.InfeasibleError)
    assert len(old["table"]) == 4


@pytest.mark.parametrize("name", recording.PLANS)
@every_release
def test_plans_open(release, name):
    schedule = fastsgs.dispatch(recording.named_shop())
    assert fastsgs.read_schedule(release / name, schedule.instance) == schedule


@every_release
def test_shops_open(release):
    shop = recording.named_shop()
    assert fastsgs.read(release / "shop.json") == shop
    table = fastsgs.read(release / "shop.xlsx", plan_start=shop.plan_start)
    assert (table.job_names, table.plan_start) == (shop.job_names, shop.plan_start)
    assert fastsgs.dispatch(table).start.tolist() == fastsgs.dispatch(shop).start.tolist()


@every_release
def test_a_grid_resumes_without_running_a_cell(release, tmp_path):
    path = Path(shutil.copy(release / "grid.csv", tmp_path))
    assert len(recording.grid(path)) == 4
    assert path.read_bytes() == (release / "grid.csv").read_bytes()


@with_plants
def test_pickles_of_plants_load(release):
    old, plant = pickle.loads((release / "objects.pickle").read_bytes()), recording.named_plant()
    assert (old["plant"], old["calendar"]) == (plant, plant.calendars[0])
    assert old["plan"] == fastsgs.dispatch(plant)
    again = old["replanned"]
    again.best.validate()
    assert (again.started, again.moved, again.added, again.dropped) == (4, 7, 0, 0)
    assert again.lower_bound <= again.value == again.best.objective(recording.GOAL)
    assert f"{again.started} started" in again.summary()
    assert old["report"].instance == plant
    assert "plant-shop.xlsx" in str(old["report"])
    assert old["report"].to_dict()


@with_plants
def test_the_files_of_a_plant_open(release):
    plant = recording.named_plant()
    for name in recording.SHOPS:
        assert fastsgs.read(release / f"plant-{name}") == plant
    for name in recording.PLANS:
        assert fastsgs.read_schedule(release / f"plant-{name}", plant) == fastsgs.dispatch(plant)
        again = fastsgs.replan(plant, release / f"plant-{name}", 3, work_limit=100, seed=1)
        assert (again.added, again.dropped) == (0, 0)

"""The Matplotlib pictures: what they draw, and what saving them leaves alone."""

import subprocess
import sys
from datetime import datetime
from xml.etree import ElementTree
from zoneinfo import ZoneInfo

import numpy as np
import pytest

from fastsgs import Instance, Result, Schedule
from fastsgs._display.look import JOB_COLOURS, SETUP_COLOUR
from tests.support.pictures import (
    AWKWARD_NAMES,
    awkwardly_named,
    dated_figure_1,
    figure_1,
    in_rounds,
    paused_plant,
    ten_years,
)

matplotlib = pytest.importorskip("matplotlib")
Figure = pytest.importorskip("matplotlib.figure").Figure

pytestmark = pytest.mark.filterwarnings("error::UserWarning", "error::RuntimeWarning")


def axes(size=(8, 3)):
    return Figure(size).add_subplot()


def bars(ax, kind):
    """(row, left, right) of each bar."""
    (collection,) = (c for c in ax.collections if c.get_gid() == kind)
    boxes = (path.get_extents() for path in collection.get_paths())
    return [(round((box.y0 + box.y1) / 2), box.x0, box.x1) for box in boxes]


def drawn_text(save, path):
    """Every string in the SVG file that `save` writes."""
    with matplotlib.rc_context({"svg.fonttype": "none"}):
        save(path)
    return [node.text for node in ElementTree.parse(path).iterfind(".//{*}text")]


def test_bars_and_setups_stand_where_figure_1_has_them():
    ax = axes()
    assert figure_1().plot(ax) is ax
    assert bars(ax, "operations") == [(0, 1, 3), (1, 5, 6), (1, 0, 5), (0, 13, 15)]
    assert bars(ax, "setups") == [(0, 0, 1), (0, 3, 13)]


def test_a_plant_shows_its_chosen_machines_and_veils_what_pauses():
    ax = paused_plant().plot(axes())
    ax.set_xlim(0, 64)
    ax.figure.draw_without_rendering()
    assert bars(ax, "operations") == [(0, 8, 38), (1, 41, 46), (0, 58, 62)]
    assert bars(ax, "setups") == [(0, 38, 58)]
    assert bars(ax, "closed") == [(0, 0, 8), (0, 16, 32), (0, 40, 56)]
    layers = {collection.get_gid(): collection.zorder for collection in ax.collections}
    assert layers["closed"] > max(layers["operations"], layers["setups"])


def test_ten_years_show_their_long_breaks_and_zooming_the_short_ones():
    """The nights tint the whole row, until they are wide enough to see."""
    ax, day = ten_years().plot(axes()), 86400
    ax.figure.draw_without_rendering()
    assert bars(ax, "closed") == [(0, 729.5 * day, 1095 * day), (0, *ax.get_xlim())]
    ax.set_xlim(3000 * day, 3002 * day)
    ax.figure.draw_without_rendering()
    assert bars(ax, "closed") == [(0, (d + 0.5) * day, (d + 1) * day) for d in (3000, 3001)]


def test_ticks_stay_at_midnight_through_summer_time():
    start = datetime(2027, 1, 1, tzinfo=ZoneInfo("Europe/Berlin"))
    shop = Instance([[(0, 8000)]], plan_start=start, time_unit="hours")
    labels = [text.get_text() for text in Schedule(shop, [0]).plot(axes()).get_xticklabels()]
    assert "2027-05-17" in labels
    assert ":" not in "".join(labels)


def test_a_weighted_objective_names_the_axis():
    weights = {"makespan": 1, "total_setup_time": 0.5}
    result = Result(schedules=[figure_1()], objective=weights, passes=9, seed=1, seconds=2)
    assert result.plot(axes()).get_ylabel() == "makespan + 0.5 × total setup time"


def test_names_and_dates_label_the_chart(tmp_path):
    text = drawn_text(dated_figure_1().save_gantt, tmp_path / "a.svg")
    assert {"Mixer", "Filler", "A", "B", "setup", "Makespan 15 hours"} <= set(text)
    assert text[text.index("2027-03-02") - 1] == "00:00"


def test_calendar_ticks_fall_on_the_times_that_they_name():
    """The plan starts at 17:30, so midnight is at 6.5 hours."""
    ax = dated_figure_1().plot(axes())
    ticks = {text.get_text(): text.get_position()[0] for text in ax.get_xticklabels()}
    assert ticks["00:00\n2027-03-02"] == pytest.approx(6.5)


def test_names_stay_text(tmp_path):
    """Each is drawn whole three times: as a machine, on a bar and in the key."""
    text = drawn_text(awkwardly_named().save_gantt, tmp_path / "a.svg")
    assert [text.count(name) for name in [*AWKWARD_NAMES[:-1], "a  b"]] == [3] * 7
    assert "</title>$y$<b>: makespan 11" in text


def test_labels_appear_once_there_is_room(tmp_path):
    shop = Instance([[(0, 1)], [(0, 999)]], job_names=["brief", "long"])
    ax = Schedule(shop, [0, 1]).plot(axes())
    assert {"brief", "long"} & set(drawn_text(ax.figure.savefig, tmp_path / "a.svg")) == {"long"}
    ax.set_xlim(0, 2)
    assert {"brief", "long"} <= set(drawn_text(ax.figure.savefig, tmp_path / "a.svg"))


def test_a_huge_chart_is_one_image_of_the_same_schedule():
    schedule = in_rounds(5, 1)
    filler = [(1, 0.01)] * 25_000
    shop = schedule.instance.replace(n_machines=2, machine_ready=None).add_job(filler, family=0)
    ax = Schedule(shop, [*schedule.start, *np.arange(len(filler)) / 100]).plot(axes())
    assert not ax.collections
    line = ax.images[0].get_array()[0]

    def colour_at(time):
        pixel = line[int(time / schedule.makespan * len(line))]
        return matplotlib.colors.to_hex(pixel / 255) if pixel[3] else None

    assert [colour_at(time + 2) for time in schedule.start] == list(JOB_COLOURS[:5])
    assert colour_at(schedule.start[1] - 5) == SETUP_COLOUR
    assert colour_at(schedule.end[0] + 2) is None


@pytest.mark.parametrize(
    ("shop", "start"),
    [
        (Instance([[(0, 0)], [(0, 0)]]), [0, 0]),
        (Instance([[(0, 1e-9)]]), [0]),
        (Instance([[(999_999, 2)]]), [0]),
        (Instance([[(0, 3)], [(0, 3)]]), [-2, -1]),
        (Instance([[(0, 10**15)]], plan_start=datetime(2027, 1, 1), time_unit="days"), [0]),
        (Instance([[(0, 4000)]], plan_start=datetime(2027, 1, 1), time_unit="days"), [0]),
        (Instance([[(0, 0.25)]], plan_start=datetime(2027, 1, 1), time_unit="seconds"), [0]),
        (Instance([[(0, 1)]] * 20, job_names=[f"{'W' * 500}{j}" for j in range(20)]), range(20)),
    ],
    ids=["instant", "tiny", "idle", "infeasible", "endless", "years", "blink", "long names"],
)
def test_odd_schedules_draw_without_a_warning(shop, start, tmp_path):
    schedule = Schedule(shop, list(start))
    schedule.save_gantt(tmp_path / "a.png")
    pixels = pytest.importorskip("matplotlib.image").imread(tmp_path / "a.png")[..., :3]
    assert np.isclose(pixels, matplotlib.colors.to_rgb(JOB_COLOURS[0]), atol=0.01).all(-1).any()
    assert JOB_COLOURS[0] in schedule._repr_html_()


@pytest.mark.parametrize(("name", "magic"), [("a.PNG", b"\x89PNG"), ("a.pdf", b"%PDF")])
def test_the_extension_picks_the_format(name, magic, tmp_path):
    figure_1().save_gantt(tmp_path / name)
    assert (tmp_path / name).read_bytes().startswith(magic)


def test_an_unknown_extension_is_refused(tmp_path):
    with pytest.raises(ValueError, match=r"a\.gif.*\.html, \.png, \.svg or \.pdf"):
        figure_1().save_gantt(tmp_path / "a.gif")
    assert not list(tmp_path.iterdir())


def test_a_failed_save_keeps_the_old_file(tmp_path, monkeypatch):
    def fail(self, file, **_):
        file.write(b"half")
        raise OSError("the disk is full")

    (path := tmp_path / "a.png").write_bytes(b"old")
    monkeypatch.setattr(Figure, "savefig", fail)
    with pytest.raises(OSError, match="full"):
        figure_1().save_gantt(path)
    assert [file.read_bytes() for file in tmp_path.iterdir()] == [b"old"]


def test_saving_leaves_the_host_alone_and_plot_uses_its_pyplot(tmp_path):
    code = """
import sys, matplotlib
from tests.support.pictures import figure_1
matplotlib.use("template")
before = dict(matplotlib.rcParams)
figure_1().save_gantt(sys.argv[1])
assert "matplotlib.pyplot" not in sys.modules and dict(matplotlib.rcParams) == before
figure = figure_1().plot().figure
assert figure is sys.modules["matplotlib.pyplot"].gcf() and matplotlib.get_backend() == "template"
"""
    root = __file__.rpartition("tests")[0]
    subprocess.run([sys.executable, "-c", code, tmp_path / "a.png"], check=True, cwd=root)


@pytest.mark.parametrize(
    ("improvements", "steps"),
    [([(0.5, 20), (1, 15)], [[0.5, 20], [1, 15], [2, 15]]), ([], [[2, 15], [2, 15]])],
)
def test_convergence_steps_down_to_the_value_above_the_bound(improvements, steps):
    run = {"objective": "makespan", "passes": 9, "seed": 1, "seconds": 2, "_bound": 11}
    result = Result(schedules=[figure_1()], improvements=improvements, **run)
    best, bound = result.plot(axes()).lines
    assert best.get_xydata().tolist() == steps
    assert list(bound.get_ydata()) == [11, 11]


def test_a_deadline_is_tied_to_its_operation_and_a_lock_has_its_own_mark():
    limits = {"earliest_starts": {1: 6}, "deadlines": {0: 20, 1: 8}}
    ax = Schedule(Instance([[(0, 4)], [(0, 2)]], **limits), [0, 6]).plot()
    (ties,) = (c for c in ax.collections if c.get_gid() == "deadlines")
    assert [segment[:, 0].tolist() for segment in ties.get_segments()] == [[2, 20]]
    marks = {line.get_marker(): list(line.get_xdata()) for line in ax.lines}
    assert (marks["v"], marks["s"]) == ([20], [7])

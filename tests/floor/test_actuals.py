"""Actuals are the truth where they differ from the plan, and an error where they clash."""

import csv
import io
import warnings

import pytest

import fastsgs
from fastsgs import Calendar

TITLES = "job,step,status,machine,start,end,remaining\n"


def shop(**changes):
    return fastsgs.Instance(
        [[{"Lathe": 4, "Spare": 8}, ("Mill", 2)], [("Lathe", 4)]],
        job_names=["A", "B"],
        operation_names=["10", "20", "10"],
        machine_names=["Lathe", "Mill", "Spare"],
    ).replace(**changes)


def plan():
    """The lathe runs A from 0 to 4 and B until 8. The mill runs A from 4 to 6."""
    return fastsgs.Schedule(shop(), [0, 4, 4], machine=["Lathe", "Mill", "Lathe"])


def again(rows, now, today=None, titles=TITLES, last=None, **options):
    actuals = io.StringIO(titles + rows.replace(" ", "\n"))
    options = {"time_limit": 0} | options
    best = fastsgs.replan(today or shop(), last or plan(), now, actuals=actuals, **options).best
    best.validate()
    return best


@pytest.mark.parametrize(
    ("rows", "now", "start", "end", "warning"),
    [
        ("", 5, [0, 4, 4], [4, 6, 8], None),
        ("A,10,running,,,,3", 2, [0, 5, 5], [5, 7, 9], None),
        ("A,10,,,,,1", 5, [0, 6, 6], [6, 8, 10], "and 1 more cannot have begun"),
        ("A,10,running,,,7,", 3, [0, 7, 7], [7, 9, 11], None),
        ("A,10,running,,1,,", 2, [1, 5, 5], [5, 7, 9], None),
        ("A,10,running,,,,", 5, [0, 5, 5], [5, 7, 9], "past its time"),
        ("A,10,done,,,2.5,", 3, [0, 3, 3], [2.5, 5, 7], None),
        ("A,10,done,,,,", 3, [0, 3, 3], [3, 5, 7], None),
        ("A,10,,,1,, B,10,open,,,, A,20,open,,,,", 6, [1, 6, 6], [5, 8, 10], None),
        ("A,10,open,,,,", 3, [3, 7, 7], [7, 9, 11], None),
        ("A,10,open,,,,1", 3, [3, 4, 4], [4, 6, 8], None),
        ("A,20,running,,2,,", 3, [0, 2, 3], [2, 4, 7], None),  # So the step before it is done.
        ("B,10,done,,0,1, A,10,running,,,,", 3, [1, 5, 0], [5, 7, 1], None),
        ("A,10,running,Spare,,,", 3, [0, 8, 3], [8, 10, 7], None),
        ("B,10,done,Mill,0,1,", 3, [0, 4, 0], [4, 6, 1], None),  # It is not one of its machines.
        ("A,010,Done,,,2, A,10,done,,,2,", 3, [0, 3, 3], [2, 5, 7], None),
    ],
)
def test_actuals_go_before_the_plan(rows, now, start, end, warning):
    with warnings.catch_warnings(record=True) as told:
        warnings.simplefilter("always")
        best = again(rows, now)
    assert (best.start.tolist(), best.end.tolist()) == (start, end)
    assert any(warning in str(each.message) for each in told) if warning else not told
    as_it_ran = best.instance.replace()  # Without its record, which the validator would trust.
    fastsgs.Schedule(as_it_ran, start, machine=best.machine).validate()


@pytest.mark.parametrize(
    ("rows", "message"),
    [
        ("C,10,done,,,,", 'line 2: job is "C"; neither the shop nor the plan'),
        ("A,10,done,,,, A,30,done,,,,", r'line 3: step is 30; job "A" has no such step, only "10"'),
        ("A,10,maybe,,,,", "line 2: status .* must be done, running or open"),
        ("A,10,done,Laser,,,", "line 2: machine .* no such machine"),
        ("A,10,running,,,,-1", "line 2: remaining is -1"),
        ("A,10,done,,3,2,", "line 2: .* starts at 3, after its end, 2"),
        ("A,10,done,,,6,", "line 2: .* is done, but ends at 6, which is after now"),
        ("A,10,running,,6,,", "line 2: .* has begun at 6"),
        ("A,10,running,,,4,", "line 2: .* is running, but ended at 4"),
        ("A,10,open,,1,,", "line 2: .* is open, so"),
        ("A,10,done,,,,1", "line 2: .* is done, but has work remaining"),
        ("A,10,done,,,, A,10,open,,,,", "line 3: .*line 2 says otherwise"),
        ("A,20,done,,,, A,10,open,,,,", r"line 2: .* has begun, but .* is open \(.*line 3\)"),
        ("A,10,done,,0,3, A,20,done,,2,4,", r"line 3: .* has begun by 2, while .*line 2\) has not"),
        ("A,10,running,,,, B,10,running,,,,", 'line 3: .* on machine "Lathe"; if one of them'),
        ("A,10,done,,0,4, B,10,done,,1,2,", 'line 3: .* has not ended on machine "Lathe"'),
    ],
)
def test_actuals_that_cannot_be_true(rows, message):
    with pytest.raises(ValueError, match=message):
        again(rows, 5)


def test_options_that_make_no_sense():
    with pytest.raises(ValueError, match="give that as now="):
        again("", None)
    with pytest.raises(ValueError, match="stability is -1"):
        again("", 1, stability=-1)
    with pytest.raises(ValueError, match="actuals need one of the columns"):
        again("A,10,x", 1, titles="job,step,phase\n")
    with pytest.raises(ValueError, match="needs the whole quantity"):
        again("A,10,5", 1, titles="job,step,remaining quantity\n")
    with pytest.warns(UserWarning, match='not read: "who"'):
        again("A,10,open,x", 1, titles="job,step,status,who\n")


def test_what_is_left_may_leave_a_closed_machine(tmp_path):
    """It takes twice as long there, and the next plan still knows that only a rest is left."""
    broken = shop(calendars={"Lathe": Calendar(closed=[(3, 50)])})
    options = {"objective": "total_flow_time", "time_limit": None, "work_limit": 500}
    best = again("A,10,running,,,,1", 3, broken, **options)
    assert (best.machine[0], best.start[0], best.end[0]) == (2, 3, 5)
    best.save(tmp_path / "plan.csv")
    assert fastsgs.read_schedule(tmp_path / "plan.csv", broken).end[0] == 5
    assert again("A,10,open,,,,", 4, broken, last=tmp_path / "plan.csv").end[0] == 6
    best = again("A,10,running,,,,1", 3, broken, **options, stability=1000)
    assert (best.machine[0], best.start[0], best.end[0], best.duration[0]) == (0, 0, 51, 4)


def test_work_in_closed_time_was_done():
    weekdays = shop(calendars=Calendar([(0, 8)], 24))
    best = again("A,10,done,,9,13, A,20,open,,,, B,10,open,,,,", 20, weekdays)
    assert (best.start.tolist(), best.end[0], best.duration[0]) == ([9, 24, 24], 13, 4)


def test_a_deleted_step_may_still_be_reported():
    last = fastsgs.Schedule(shop(lags=[10, 0, 0]), [0, 14, 4], machine=[0, 1, 0])
    today = shop(jobs=[[("Mill", 2)], [("Lathe", 4)]], families=None, operation_names=["20", "10"])
    assert again("A,10,done,,,6, B,10,open,,,,", 7, today, last=last).start.tolist() == [16, 7]


EXPORT = """job,step,machine,quantity,time a piece,setup time,customer,status,start,end
A,10,Lathe,100,1,20,Acme,{}
A,20,Mill,100,2,0,Acme,Open,500,600
"""


def exported(cells, **options):
    return fastsgs.read(io.StringIO(EXPORT.format(cells)), **options)


@pytest.mark.filterwarnings("ignore:.*(counts only when|all rows count|says open)")
def test_an_export_holds_its_own_actuals():
    """The dates of open work there are only another program's plan."""
    first = fastsgs.dispatch(exported("Open,,"))
    best = fastsgs.replan(exported("Done,10,150"), first, 160, time_limit=0).best
    assert (best.start.tolist(), best.end.tolist()) == ([10, 160], [150, 360])
    left = "job,step,status,remaining quantity\n"
    assert again("A,10,running,30", 50, exported("Open,,"), left, first).end[0] == 80
    assert again("A,10,open,30", 50, exported("Open,,"), left, first).end[0] == 100


def stale(first="Open", **options):
    text = (
        f"job,step,machine,duration,status\nA,10,Saw,4,{first}\nA,20,Mill,2,Open\nB,10,Saw,4,Open"
    )
    return fastsgs.read(io.StringIO(text), **options)


@pytest.mark.filterwarnings("error")
def test_an_export_that_undoes_begun_work_is_told_of():
    last = fastsgs.Schedule(stale(), [0, 4, 4])
    with pytest.warns(UserWarning, match='open for 3 of.*columns="operations.status="'):
        assert fastsgs.replan(stale(), last, 5, time_limit=0).started == 0
    assert fastsgs.replan(stale(columns="operations.status="), last, 5, time_limit=0).started == 3


@pytest.mark.filterwarnings("error")
@pytest.mark.parametrize("first", ["Open", "Running"])
def test_a_begun_step_in_the_actuals_goes_before_the_export(first):
    last = fastsgs.Schedule(stale(), [0, 4, 4])
    best = again("A,20,running,,,,3 B,10,open,,,,", 5, stale(first), last=last)
    assert (best.start.tolist(), best.end.tolist()) == ([0, 4, 5], [4, 8, 9])


@pytest.mark.parametrize(
    ("title", "role"),
    [("Hrs Left", "remaining"), ("Pcs left", "remaining_quantity"), ("Booked", "ROLE")],
)
def test_the_role_that_is_suggested_for_an_unread_column(title, role):
    with pytest.warns(UserWarning, match=f"actuals.{role}={title}"):
        again("A,10,running,3", 2, titles=f"job,step,status,{title}\n")


@pytest.mark.parametrize("name", ["plan.csv", "plan.json"])
def test_work_that_runs_past_its_time_is_not_written_as_done(tmp_path, name):
    with pytest.warns(UserWarning, match="past its time"):
        best = again("A,10,running,,,, A,20,open,,,, B,10,open,,,,", 5)
    best.save(tmp_path / name)
    back = fastsgs.read_schedule(tmp_path / name, *[shop()] * (name == "plan.csv"))
    for each in (best, back):
        each.save(tmp_path / "out.csv")
        rows = csv.DictReader((tmp_path / "out.csv").read_text().splitlines())
        assert [row["status"] for row in rows] == ["running", "open", "open"]


def test_actuals_in_a_frame_with_titles_of_its_own():
    frame = pytest.importorskip("pandas").DataFrame({"job": ["A"], "step": [10], "Over at": [2]})
    result = fastsgs.replan(shop(), plan(), 3, actuals=frame, columns="actuals.end=Over at")
    assert result.best.end[0] == 2

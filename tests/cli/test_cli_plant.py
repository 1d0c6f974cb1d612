"""A planner's week: from the template to a plan, a rush order and a breakdown."""

import json
from datetime import datetime
from pathlib import Path

import pytest

import fastsgs
from fastsgs._formats.reading import read_report

SOLVE = "solve plant.xlsx --objective total_tardiness=10,total_setup_time=1 --work-limit 2000"


def test_the_template_is_the_example(run):
    pytest.importorskip("openpyxl")
    assert run("template mine.xlsx")[0] == 0
    assert fastsgs.read("mine.xlsx") == fastsgs.read("plant.xlsx")


def test_the_summary_tells_how_the_shop_was_read(run):
    status, out, err = run("sample plant.xlsx --iters 1")
    assert (status, err) == (0, "")
    assert "time a piece (min)" in out
    data = json.loads(run("sample plant.xlsx --iters 1 --json")[1])
    assert data["read"] == read_report("plant.xlsx").to_dict()


def test_late_jobs_under_the_default_objective_get_a_hint(run):
    line = "sample plant.xlsx --iters 1 --rule lpt"
    assert "--objective total_tardiness=10" in run(line)[1]
    assert "--objective" not in run(f"{line} --objective makespan")[1]
    assert "--objective" not in run("sample ft06 --iters 1")[1]


def test_a_rush_order_and_a_breakdown(run):
    openpyxl = pytest.importorskip("openpyxl")
    first = json.loads(run(f"{SOLVE} --seed 1 --out plan.xlsx --json")[1])
    assert first["value"] == 10 * first["total_tardiness"] + first["total_setup_time"]
    old = fastsgs.read_schedule("plan.xlsx", fastsgs.read("plant.xlsx"))
    book = openpyxl.load_workbook("plant.xlsx")
    book["Orders"].delete_rows(13)
    book["Orders"].insert_rows(2)
    for column, cell in enumerate(["Rush", "Wall paint", 10, None, datetime(2027, 3, 4)], 1):
        book["Orders"].cell(2, column, cell)
    book["Calendar"].append(["Mixer 1", None, datetime(2027, 3, 3, 8), datetime(2027, 3, 3, 14)])
    book.save("plant.xlsx")

    line = f'{SOLVE} --initial plan.xlsx --now "2027-03-03 08:00" --out next.csv --json'
    status, out, err = run(line)
    data = json.loads(out)
    assert (status, err, data["started"], data["added"], data["dropped"]) == (0, "", 2, 4, 2)
    assert run("check plant.xlsx next.csv")[0] == 0
    running = old.sequences[0][0]  # The rush order's four operations now come before it.
    assert data["start"][running + 4] == old.start[running]
    assert data["end"][running + 4] == old.end[running] + 6 * 60
    assert sorted(data["start"])[2] >= 120


def test_no_repeated_flag_loses_what_the_first_said(run):
    Path("export.csv").write_text("Nr,machine,duration,Status\nA,Saw,5,Done\nB,Saw,3,Open\n")
    Path("map.txt").write_text("job = Nr\n")
    both = "convert export.csv {} --columns map.txt --columns skip=Status:Done"
    status, out, err = run(both.format("shop.json"))
    assert (status, err) == (0, "") and "1 job," in out
    assert "map.txt is an input" in run(both.format("map.txt"))[2]
    status, _, err = run("solve export.csv --calendar shifts.csv --calendar holidays.csv")
    assert status == 2 and "--calendar takes one file" in err
    Path("shop.csv").write_text("job,machine,duration,family\nA,Saw,5,x\nB,Saw,3,y\n")
    Path("new.csv").write_text("from,to,setup\nx,y,1\ny,x,2\n")
    status, _, err = run("convert shop.csv other.json --setups old.csv --setups new.csv")
    assert status == 0 and "old.csv is not read" in err


@pytest.mark.parametrize("command", ["solve --time-limit 0", "sample --iters 1"])
def test_missing_due_dates_may_be_in_an_unread_column(run, command):
    Path("jobs.csv").write_text("job,machine,duration,Promised\nA,Saw,5,3\n")
    line = f"{command} jobs.csv --objective total_tardiness"
    status, _, err = run(line)
    assert status == 2
    assert err.endswith('give --columns "due=Promised"\n')
    assert json.loads(run(f"{line} --columns due=Promised --json")[1])["value"] == 2

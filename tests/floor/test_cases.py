"""Small plants whose second plan is easy to get wrong, through the command."""

import csv
from pathlib import Path

import pytest

from fastsgs._cli import main

CASES = Path(__file__).parents[1] / "data" / "replanning"
SKIP = "skip=status:Done"


@pytest.mark.parametrize(
    ("case", "now", "columns", "expected", "warning"),
    [
        ("overrun", "01 11:00", "", {"A10": "01 06:00 01 13:00", "B10": "01 13:00"}, "duration"),
        (
            "early-end",
            "01 09:00",
            "",
            {"A10": "01 06:00 01 08:00", "B10": "01 08:00", "A20": "01 08:00"},
            "",
        ),
        (
            "still-open",
            "02 06:00",
            "",
            {"A10": "02 06:00", "B10": "02 10:00", "A20": "02 10:00"},
            "says open for 3 of",
        ),
        (
            "quantity-left",
            "01 11:30",
            "quantity=qty left",
            {"A10": "01 06:00 01 16:00"},
            "qty left",
        ),
        (
            "quantity-left",
            "01 11:30",
            "remaining quantity=qty left",
            {"A10": "01 06:00 01 16:30"},
            "",
        ),
        ("lag-of-finished", "02 06:00", SKIP, {"A20": "05 08:00"}, ""),
        (
            "family-of-finished",
            "01 08:00",
            f"{SKIP},setups.ignore=*",
            {"B10": "01 16:00 01 17:00 120"},
            "",
        ),
        ("new-saturdays", "08 12:00", "", {"A10": "01 06:00 09 10:00"}, ""),
    ],
)
def test_case(tmp_path, capsys, case, now, columns, expected, warning):
    """`expected` holds the start, then the end and the setup. A second round changes nothing."""
    shop = [str(CASES / case / "operations.csv"), "--plan-start", "2027-03-01 06:00"]
    shop += ["--columns", columns] * bool(columns)
    for table in ("setups", "calendar"):
        shop += [f"--{table}", str(path := CASES / case / f"{table}.csv")] * path.exists()
    plan = CASES / case / "plan.csv"
    for out in (tmp_path / "second.csv", tmp_path / "third.csv"):
        options = ["--initial", str(plan), "--now", f"2027-03-{now}", "--work-limit", "100"]
        assert main(["solve", *shop, *options, "--out", str(out)]) == 0
        errors = capsys.readouterr().err
        if plan.name == "plan.csv":
            assert warning in errors if warning else "warning" not in errors
        rows = {
            row["job"] + row["step"]: row for row in csv.DictReader(out.read_text().splitlines())
        }
        for key, told in expected.items():
            row = rows[key]
            assert f"{row['start'][8:16]} {row['end'][8:16]} {row['setup_duration']}".startswith(
                told
            )
        assert main(["check", shop[0], str(out), *shop[1:]]) == 0
        plan = out

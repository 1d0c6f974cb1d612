"""All that a file holds is read, or named."""

import json
import random
import warnings

import pytest

import fastsgs
from tests.support.files import CHANGEOVERS, ORDERS, full_shop, plant, routes, saved, workbook

pytestmark = pytest.mark.filterwarnings("error")

BASE = "job,machine,duration"


def warning_of(reader, *arguments, **options):
    """What `reader` returns, and the text of its only warning."""
    with warnings.catch_warnings(record=True, action="always") as told:
        found = reader(*arguments, **options)
    (only,) = told
    return found, str(only.message)


@pytest.mark.parametrize(
    ("cells", "holds"),
    [
        (["3", "n/a"], "numbers"),
        (["12 kg", "€ 3,50"], "numbers"),
        (["1:30", ""], "numbers"),
        (["04.03.2027", "4. März 2027"], "dates"),
        (["H", "Min"], "units"),
    ],
)
def test_unread_columns_are_named_whatever_their_title(cells, holds):
    text = "job;machine;duration;Note;Zusatz\n" + "".join(
        f"J{job};Saw;1;fragile;{cell}\n" for job, cell in enumerate(cells)
    )
    report, warning = warning_of(plant, text)
    assert f'the column "Zusatz" ({holds}) was not read' in warning
    assert 'columns="ROLE=TITLE"' in warning and 'columns="ignore=Zusatz"' in warning
    assert '"Note", "Zusatz"' in str(report)
    for columns in ("ignore=zusatz", "ignore=*", {"operations": {"ignore": ["Zusatz"]}}):
        assert plant(text, columns=columns).instance == report.instance


def test_one_warning_for_a_whole_workbook(tmp_path):
    """Columns, sheets, names that match nothing, and cells under no title."""
    book = workbook(
        tmp_path / "plant.xlsx",
        Operations="job,machine,duration,Cost\nA-100,Mixer,5,9\nA-101,Mixer,5,9,77",
        Orders="job,due,Cost\nA-100,50,1\nA101,60,1",
        Machines="machine,count\nMixxer,2",
        Calendar="machine,from,to,period\nMiksr,0,8,24",
        Stock="item,on hand\nBolt,12",
        Help="Fill in a row an operation",
    )
    report, warning = warning_of(fastsgs.read_report, book)
    for part in (
        '"Cost" (numbers), "column 5" (numbers)',
        'job "A101" (nearest: "A-101")',
        'machine "Mixxer" (nearest: "Mixer")',
        'machine "Miksr" (nearest: "Mix',
        'sheet "Stock" (numbers)',
    ):
        assert part in warning
    assert "Help" not in warning and "Help" in str(report)
    assert json.loads(json.dumps(report.to_dict()))["warning"] == warning
    assert fastsgs.read(book, columns="ignore=*") == report.instance


def test_the_report_tells_which_column_became_what():
    text = ORDERS.replace("job", "Work order").replace("duration", "Time (min)")
    report = plant(text + "Total,,,150.5,,\n", setups=CHANGEOVERS)
    assert report.instance == full_shop().replace(time_unit="minutes")
    assert str(report).splitlines() == [
        'job "A-100" (due at 5 h): Mixer for 45.5 min, then Filler for 30 min',
        "work: 2.51 h in all, and 106 min on the busiest machine, Mixer; changeovers take up to "
        "25 min; due at 4 h to 5 h",
        "no calendar: all machines work around the clock",
        'operations in the file (4 rows): job = "Work order", step, machine, '
        'duration = "Time (min)", family, due',
        "setups in the file (4 rows): from, to, setup",
        "times: in minutes",
        "left out as totals or remarks: the file, line 6",
    ]
    assert report.columns["operations.job"] == "Work order"
    assert str(plant("1 1\n0 5\n")) == ""
    with pytest.raises(TypeError, match="colums"):
        plant(ORDERS, colums="job=Batch")


@pytest.mark.parametrize(
    "mapping",
    [
        "# Our export\njob = Zlecenie\n[orders]\njob = Nr\ndue = Termin, dni\nignore = Cena\n",
        'job = "Zlecenie"\n[orders]\njob = "Nr" # ours\ndue = "Termin, dni"\nignore = ["Cena"]',
        'role,title\njob,Zlecenie\norders.job,Nr\norders.due,"Termin, dni"\nignore,Cena\n',
        "job=Zlecenie,orders.job=Nr,orders.due=Termin, dni,ignore=Cena",
        '{"job": "Zlecenie", "orders": {"job": "Nr", "due": "Termin, dni"}, "ignore": ["Cena"]}',
    ],
)
def test_a_mapping_in_a_file_addresses_each_table(tmp_path, mapping):
    operations = "Zlecenie;Nr;machine;duration\nA;x;Saw;1\n"
    orders = "Zlecenie;Nr;Termin, dni;Cena\nx;A;7;5\n"
    path = saved(tmp_path, mapping.encode("utf-16"), "columns.txt")
    report = plant(operations, orders=orders, columns=path)
    assert report.instance.due_dates.tolist() == [7]
    again = plant(operations, orders=orders, columns=report.columns | {"ignore": "*"})
    assert again.instance == report.instance


@pytest.mark.parametrize(
    ("mapping", "message"),
    [
        ("job = Batch\ncolour = Farbe", "line 2: a role in columns= is 'colour'"),
        ("[stock]\njob = x", "line 2: a table in columns= is 'stock'"),
        ("job", "line 1: .* must be a pair"),
        ('{"job": ', "not sound JSON"),
        ("operations.sheet = Plan", 'sheet "Plan", but there are only "Data"'),
    ],
)
def test_faults_in_a_mapping_are_named(tmp_path, mapping, message):
    book = workbook(tmp_path / "shop.xlsx", Data=ORDERS)
    with pytest.raises(ValueError, match=message):
        fastsgs.read(book, columns=str(saved(tmp_path, mapping, "columns.txt")))


def test_sheets_are_assigned_by_title(tmp_path):
    book = workbook(
        tmp_path / "zaklad.xlsx", Operacje=ORDERS, Przerwy="Od,Do\n2027-03-02,2027-03-02"
    )
    options = {"plan_start": "2027-03-01", "time_unit": "hours"}
    assert '"Przerwy" (dates)' in warning_of(fastsgs.read, book, **options)[1]
    shop = fastsgs.read(book, columns="calendar.sheet=Przerwy,from=Od,to=Do", **options)
    assert set(shop.calendars) == {fastsgs.Calendar(closed=["2027-03-02"])}


def export(steps, jobs=12):
    """Rows sorted by machine, with costs that differ in every row; and the true routes."""
    rng, rows, true = random.Random(1), [], {}
    for job in range(jobs):
        route = rng.sample("ABCDEFG", rng.randint(2, 6))
        true[f"J{job}"] = [{machine: 1} for machine in route]
        numbers = steps(rng, len(route))
        rows += [(m, f"J{job}", n, rng.randrange(999)) for m, n in zip(route, numbers, strict=True)]
    lines = (f"{job},{machine},1,{cost},{step}\n" for machine, job, step, cost in sorted(rows))
    return f"{BASE},金額,工順\n" + "".join(lines), true


@pytest.mark.parametrize(
    ("steps", "jobs"),
    [
        (lambda _, size: range(1, size + 1), 2),
        (lambda _, size: [f"AG{10 * step:03}" for step in range(size)], 12),
        (lambda rng, size: sorted(rng.sample([10, 15, 20, 35, 60, 62, 90, 990], size)), 40),
    ],
)
def test_a_column_that_counts_within_each_job_is_the_step(steps, jobs):
    text, true = export(steps, jobs)
    report, warning = warning_of(plant, text, columns="ignore=金額")
    assert routes(report.instance) == true
    assert 'columns="step=工順"' in warning
    assert routes(plant(text, columns="step=工順,ignore=金額").instance) == true
    assert routes(plant(text, columns="step=,ignore=*").instance) != true


def test_other_numbers_do_not_order_the_steps():
    """They number the machines, or are plainly something else."""
    text = f"{BASE},Nr,Fee\nA,Saw,1,2,37\nA,Mill,1,1,12\nB,Mill,1,1,80\nB,Saw,1,2,15\n"
    report, warning = warning_of(plant, text)
    assert routes(report.instance)["A"] == [{"Saw": 1}, {"Mill": 1}]
    assert '"Nr" (numbers), "Fee" (numbers)' in warning


@pytest.mark.parametrize(
    ("text", "message"),
    [
        (f"{BASE}\nA,a,1\nB,a,1\nA,b,1\nB,c,1\n", "sorted by machine and no column orders"),
        (f"{BASE},Krok\nA,Mill,1,1.2\nA,Saw,1,1.1\n", '"Krok" would order them otherwise'),
        (f"{BASE},Od\nA,Mill,1,2027-03-02\nA,Saw,1,2027-03-01\n", '"Od" would order them'),
        (f"{BASE},Fase\nA,x,1,B\nC,x,1,A\nA,y,1,A\nC,y,1,B\n", '"Fase" was read as the step'),
        (f"{BASE},N\nA,x,1,1\nA,y,1,1\nA,z,1,2\nB,y,1,1\nB,x,1,2\n", '"N" was read as the step'),
        (f"{BASE},Ersatz\nA,Saw,1,Mill\nB,Mill,1,\n", '"Ersatz" names machines'),
        (f"{BASE},After\nA,Saw,1,\nB,Saw,1,A\n", '"After" names other jobs'),
        (f"{BASE},Czynność\nA,Saw 1,1,cut\nA,Saw 2,1,cut\nA,Mill,1,mill\n", '"cut" stands twice'),
        ("job,Stanowisko,duration\nA,Saw,1\nB,Mill,1\n", 'columns="machine=Stanowisko"'),
        ("job,machine,time a piece\nA,Saw,1\n", "no column gives the quantity"),
        (f"{BASE},qty\nA,Saw,1,50\n", '"qty" .*piece_time='),
    ],
)
def test_what_the_structure_shows_is_told(text, message):
    with pytest.warns(UserWarning, match=message):
        plant(text)


@pytest.mark.parametrize(
    ("text", "message"),
    [
        ("job,Stanowisko,duration\nA,Saw,1\nA,Mill,1\n", 'no column for machine .*"Stanowisko"'),
        ("Zlecenie\tStanowisko\tCzas\n1\t2\t3\n2\t1\t4\n", '"Zlecenie", "Stanowisko", "Czas"'),
        ("Raport, marzec\nZlecenie;Stanowisko;Czas\nA;Saw;3\n", 'line 2: .*"Stanowisko", "Czas"'),
    ],
)
def test_errors_list_the_titles(text, message):
    """Even where the rows look like those of a benchmark file."""
    with pytest.raises(ValueError, match=message):
        plant(text)

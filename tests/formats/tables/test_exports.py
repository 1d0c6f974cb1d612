"""What an ERP's export holds beside the work to plan: subtotals, finished rows, and rates."""

import pytest

from fastsgs._model.details import details_of
from tests.support.files import plant, routes

pytestmark = pytest.mark.filterwarnings("error")

STATUS = """\
job,step,machine,duration,due,family,{title}
A,10,Saw,1,50,Red,{over}
A,20,Mill,2,,,{open}
B,10,Drill,n/a,60,Blue,{over}
C,10,Mill,4,70,Blue,{open}
"""
EXPORT = STATUS.format(title="Status", over="Done", open="Open")


@pytest.mark.parametrize(
    "row",
    [
        "Saw Total,,3",
        "Summe Saw,,3",
        "Saw Ergebnis,,3",
        "Sous-total,,3",
        "Saw,,Total",
        ",A Total,3",
    ],
)
def test_subtotals_are_left_out(row):
    report = plant(f"machine,job,duration\nSaw,A,1\nSaw,B,2\n{row}\nMill,A,4\n")
    assert routes(report.instance) == {"A": [{"Saw": 1}, {"Mill": 4}], "B": [{"Saw": 2}]}
    assert "left out as totals or remarks: the file, line 4" in str(report)


def test_a_row_without_a_job_is_refused_with_a_way_out():
    text = "machine,job,duration,Note\nSaw,A,1,\nSaw,,3,Total overhaul\n"
    with pytest.raises(ValueError, match=r'line 3: job is empty.*columns="skip=job:"'):
        plant(text)
    assert routes(plant(text, columns="skip=job:").instance) == {"A": [{"Saw": 1}]}


@pytest.mark.parametrize(
    ("title", "over", "other"),
    [("Remark", "Completed", "urgent"), ("Op status", "Valmis", "Open"), ("Done?", "x", "")],
)
def test_finished_rows_are_told_and_can_be_skipped(title, over, other):
    text = STATUS.format(title=title, over=over, open=other)
    with pytest.warns(UserWarning) as told:
        assert plant(text.replace("n/a", "3"), columns="ignore=*").instance.n_operations == 4
    assert plant(text.replace("n/a", "3"), columns=f"ignore={title}").instance.n_operations == 4
    assert f'columns="skip={title}:{over}"' in str(told[0].message)
    assert told[0].filename.endswith("files.py")  # The caller's.
    report = plant(text, columns=f"skip={title}:{over}")
    shop = report.instance
    assert routes(shop) == {"A": [{"Mill": 2}], "C": [{"Mill": 4}]}
    assert shop.due_dates.tolist() == [50, 70] and shop.family_names == ("Red", "Blue")
    assert plant(text, columns=report.columns).instance == shop


def test_open_rows_give_no_warning():
    text = STATUS.format(title="Status", over="Released", open="In progress")
    assert plant(text.replace("n/a", "3")).instance.n_operations == 4


def test_an_order_and_its_operations_are_skipped_together():
    orders = "job,weight,Shipped\nA,2,\nB,3,\nC,4,2027-03-01\n"
    shop = plant(EXPORT, orders=orders, columns="skip=Status:done,orders.skip=Shipped:*").instance
    assert routes(shop) == {"A": [{"Mill": 2}]} and shop.weights.tolist() == [2]


@pytest.mark.parametrize(
    ("columns", "message"),
    [
        ("skip=Status", "a column's title and a value"),
        ("skip=State:Done", 'The titles are "job"'),
        ("skip=Status:*", "no row is left"),
    ],
)
def test_a_skip_that_cannot_be_meant(columns, message):
    with pytest.raises(ValueError, match=message):
        plant(EXPORT, columns=columns)


@pytest.mark.parametrize(
    ("title", "role", "minutes"),
    [
        ("Pcs/hr", None, 120),
        ("Cadence (pièces/h)", None, 120),
        ("UnitsPerMinute", None, 2),
        ("Speed (kg/h)", "piece_time", 120),
        ("m/min", "duration", 2),
    ],
)
def test_a_rate_divides_the_quantity(title, role, minutes):
    text = f"job,machine,qty,setup (min),{title}\nA,Press,600,30,300\nA,Pack,600,5,\n"
    options = {"time_unit": "minutes", "columns": "empty=0" + f",{role}={title}" * bool(role)}
    assert routes(plant(text, **options).instance) == {"A": [{"Press": 30 + minutes}, {"Pack": 5}]}
    with pytest.raises(ValueError, match="is 0; that is a rate"):
        plant(text.replace("300", "0"), **options)


def test_a_cost_an_hour_is_no_rate():
    with pytest.raises(ValueError, match="no column for duration"):
        plant("job,machine,qty,Rate ($/h)\nA,Press,600,300\n")


@pytest.mark.parametrize(("title", "minutes"), [("Dauer / min", 3), ("Time per piece / min", 18)])
def test_a_unit_after_a_stroke_is_no_rate(title, minutes):
    shop = plant(f"job,machine,qty,{title}\nA,Press,6,3\n", columns="ignore=*").instance
    assert routes(shop) == {"A": [{"Press": minutes}]}


def test_what_may_be_a_rate_is_told():
    with pytest.warns(UserWarning, match='"Flaschen/h" was read as a time'):
        plant("job,machine,qty,Flaschen/h\nA,Press,6,3\n", columns="piece_time=Flaschen/h")


@pytest.mark.parametrize("other", ["Big\xa0pin", "Big  pin", "Big\npin"])
def test_a_routing_that_a_space_splits_in_two_is_told(other):
    with pytest.warns(UserWarning, match="if they are one product, spell them alike"):
        routing = f'product,machine,duration\nBig pin,Saw,1\n"{other}",Mill,2\n'
        plant(routing, orders="job,product\nA,Big pin\n")


def test_the_shop_keeps_what_the_floor_knows_it_by():
    routing = "product,step,machine,setup,time a piece,Text\nPin,1,M1|M2,5,2,Turn\nPin,2,c,,1,\n"
    orders = "job,product,Qty,Customer,Price\nA,Pin,10,Acme,1\nB,Pin,2.5,,2\n"
    details = details_of(plant(routing, orders=orders, columns="ignore=Price").instance)
    assert {title: cells.tolist() for title, cells in details.columns.items()} == {
        "product": ["Pin"] * 4,
        "Qty": [10, 10, 2.5, 2.5],
        "Customer": ["Acme", "Acme", None, None],
        "Text": ["Turn", None, "Turn", None],
    }
    assert details.setup.tolist() == [5, 5, 0, 5, 5, 0]
    assert details.progress() == []


PROGRESS = """\
job,step,machine,qty,time a piece (min),setup,lag (h),family,Status,Actual start,Qty left
A,20,Mill,10,6,5,,Nut,In progress,2027-03-01 07:00,4
A,10,Saw,10,n/a,,2,Soy,CNF REL,2027-02-28 23:00,0
B,10,Saw,5,1,,,Nut,Released,,5
C,10,Saw,5,1,,,Nut,Cancelled,,5
"""


def test_skipped_rows_and_actuals_are_kept_for_planning_again():
    options = {"plan_start": "2027-03-01", "setups": "from,to,setup\nSoy,Nut,9\n"}
    columns = "skip=Status:CNF REL,skip=Status:Cancelled"
    with pytest.warns(UserWarning, match='"Actual start" counts only when you plan again'):
        plant(PROGRESS, columns=columns, **options)
    columns += ",actual_start=Actual start,remaining_quantity=Qty left"
    details = details_of(plant(PROGRESS, columns=columns, **options).instance)
    assert [row[1:-1] for row in details.progress()] == [
        ("A", "10", 0, None, "Saw", "Soy", 120, "done", -60, None, None),
        ("A", "20", 1, 0, "Mill", "Nut", 0, "running", 420, None, 24),
        ("B", "10", 0, 1, "Saw", "Nut", 0, "open", None, None, None),
        ("C", "10", 0, None, "Saw", "Nut", 0, None, None, None, None),
    ]
    assert details.with_families(["Soy"])["setups"].tolist() == [[0, 0], [9, 0]]

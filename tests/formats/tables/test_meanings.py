"""Titles and layouts with two meanings: the reader knows which, or says so."""

import pytest

import fastsgs
from tests.support.files import plant, routes, workbook

pytestmark = pytest.mark.filterwarnings("error")

BASE = "job,machine,duration"


@pytest.mark.parametrize(
    "title",
    [
        *("Setup No.", "setup_code", "Setups", "Setup (EUR)", "Setup ($)", "Wait (max)"),
        *(
            "Lag (h, max)",
            "Transport ID",
            "Due index",
            "Weight (lbs)",
            "Release number",
            "Cooling (°C)",
        ),
    ],
)
def test_a_qualifier_changes_the_meaning(title):
    with pytest.warns(UserWarning, match="was not read"):
        shop = plant(f'{BASE},"{title}"\nA,Saw,5,7\n').instance
    assert shop == plant(f"{BASE}\nA,Saw,5\n").instance


@pytest.mark.parametrize("title", ["Max pcs/h", "Labor hours per unit", "Rate", "Time (max)"])
def test_what_resembles_a_time_is_none(title):
    with pytest.raises(ValueError, match=r'no column for duration.*"rate"'):
        plant(f"job,machine,qty,{title}\nA,Saw,5,7\n")


@pytest.mark.parametrize(
    ("title", "columns", "minutes"),
    [
        ("UPH", None, 120),
        ("Run rate (kg/min)", None, 2),
        ("Flaschen/h", "rate=Flaschen/h", 120),
        ("Takt", "rate=Takt,rate_unit=hours", 120),
    ],
)
def test_the_role_rate(title, columns, minutes):
    text = f"job,machine,qty,{title}\nA,Saw,600,300\n"
    assert plant(text, columns=columns, time_unit="min").instance.duration.tolist() == [minutes]


def test_an_option_goes_before_a_title():
    text = "job,machine,qty,time,Takt (min)\nA,Saw,10,3,2\n"
    shop = plant(text, columns="piece_time=Takt (min),ignore=*").instance
    assert shop.duration.tolist() == [20]
    routing, orders = "lot,part,machine,duration\n1,Pin,Saw,5\n", "job,part\nA,Pin\nB,Pin\n"
    shop = plant(routing, orders=orders, columns="operations.product=part,ignore=*").instance
    assert shop.job_names == ("A", "B")


@pytest.mark.parametrize(
    ("text", "cause", "option", "route"),
    [
        (
            f"{BASE}\nA,Lathe 1,1\nA,Lathe 2,2\n",
            "no column gives",
            "rows=choice",
            ["Lathe 1|Lathe 2"],
        ),
        (f"{BASE}\nA,M1,1\nA,M3,2\nB,M2,1\nB,M3,4\n", "no column gives", "rows=choice", ["M1|M3"]),
        (f"{BASE}\nA,x,1\nA,y,2\nA,x,1\nA,y,2\n", "planned again", "repeats=once", ["x", "y"]),
        (f"{BASE},Pos\nA,x,1,1\nA,x,1,2\n", "planned again", "repeats=all", ["x", "x"]),
        (
            f"{BASE},step,Text\nA,x,1,1,Cut\nA,y,1,1,Bend\n",
            "two operations",
            "rows=choice",
            ["x|y"],
        ),
        (f"{BASE},step,Task\nA,x,1,1,Saw cut\nA,y,1,1,Laser cut\n", "a choice", "rows=route", "xy"),
        (f"{BASE},step,Työ\nA,x,1,1,Sahaus\nA,y,1,1,Maalaus\n", "a choice", "rows=route", "xy"),
        (f"{BASE},seq,Op\nA,x,1,0,20\nA,y,1,0,10\n", "two operations", "rows=route", "yx"),
        (f"{BASE}\nA,M1 M2,1\n", 'one machine: "M1 M2"', "lists=split", ["M1|M2"]),
        (f"{BASE}\nA,Saw/Jet,1\nB,Saw,1\n", "one machine", "lists=split", ["Saw|Jet"]),
        (f"{BASE}\nA,x + y,1\nB,x,1\nC,y,1\n", "one machine", "lists=whole", ["x + y"]),
        (f'{BASE}\nA,"Smith, Jones",1\n', "a choice", "lists=whole", ["Smith, Jones"]),
        (f"{BASE},Lot\nA,x,1,a\nA,y,1,b\n", "differs within one", "ignore=Lot", "xy"),
        (f"{BASE},Weight\nA,x,1,1250\n", "not a mass", "weight=Weight", "x"),
        (f"{BASE},Confirmed\nA,x,1,Y\nA,y,1,N\n", "marks some rows", "skip=Confirmed:Y", "y"),
        (f"{BASE},IsComplete\nA,x,1,True\nA,y,1,False\n", "all rows", "skip=IsComplete:True", "y"),
        (
            f"{BASE},Job status\nA,x,1,CNF REL\nA,y,1,REL\n",
            "all rows",
            "skip=Job status:CNF REL",
            "y",
        ),
        (f"{BASE},Task\nA,x,1,Mould\nA,y,1,Mould\n", "no column gives", "rows=choice", ["x|y"]),
        (f"{BASE},Wait (before)\nA,x,1,5\n", "whatever its brackets", "lag=Wait (before)", "x"),
        (f"{BASE},Kuka\nA,x,1,Worker 1\nB,x,1,Worker 2\n", "workers", "ignore=Kuka", "x"),
        (f"{BASE},Setter\nA,x,1,F-7\n", "workers or tools", "resource=Setter", "x"),
        (f"{BASE},Priority\nA,x,1,High\n", "ranks the jobs", "ignore=Priority", "x"),
        (f"{BASE},release\nA,x,1,\nA,y,1,9\n", "holds back the steps", "release=release", "xy"),
    ],
)
def test_a_warning_gives_the_option(text, cause, option, route):
    with pytest.warns(UserWarning, match=cause) as told:
        plant(text)
    assert f'columns="{option}"' in str(told[0].message)
    found = routes(plant(text, columns=f"{option},ignore=*").instance)["A"]
    assert list(map("|".join, found)) == list(route)


@pytest.mark.parametrize(
    "text",
    [
        f"{BASE}\nA,Saw,1\nA,Mill,2\nA,Saw,1\n",
        f"{BASE}\nA,M1,1\nA,M2,2\nB,M2,1\nB,M1,2\n",
        f"{BASE},Operation\nA,Oven 1,1,Dry\nA,Oven 2,1,Bake\n",
        f"{BASE},step,Work center name\nA,x,1,1,Saw\nA,y,1,1,Laser\n",
        f"{BASE},Work center,Customer\nA,x,1,Cutting,Acme\nA,y,1,Cutting,Acme\n",
    ],
)
def test_plain_tables_give_no_warning(text):
    assert plant(text).instance.n_jobs


@pytest.mark.parametrize("cells", [("[M1 M2]", "[M2]"), ("(1, 2)", "2"), ("{'a', 'b'}", "{'b'}")])
def test_lists_as_programs_print_them(cells):
    shop = plant(BASE + '\nA,"{}",1\nB,"{}",1\n'.format(*cells)).instance
    assert shop.alternatives == [{0: 1, 1: 1}, {1: 1}]


@pytest.mark.parametrize(("stray", "is_told"), [("P-1O0,20", True), ("P-101,10", False)])
def test_a_routing_without_an_order_may_be_a_slip(stray, is_told, recwarn):
    routing = f"product,step,machine,duration\nP-100,10,Saw,1\nQ,10,Saw,1\n{stray},Mill,1\n"
    plant(routing, orders="job,product\nA,P-100\n")
    assert ['"P-1O0"' in str(each.message) for each in recwarn] == [True] * is_told


def test_a_job_without_an_order_may_be_a_slip():
    text = "job,step,machine,duration\nA-101,10,Saw,1\nA-10l,20,Mill,1\n"
    with pytest.warns(UserWarning, match='"A-10l", so this step stands apart'):
        plant(text, orders="job,due\nA-101,5\n")


def test_minutes_and_seconds():
    assert plant("job,machine,Time (mm:ss)\nA,Saw,07:30\n").instance.duration.tolist() == [7.5]
    with pytest.warns(UserWarning, match='"0:45" was read as hours and minutes'):
        plant("job,machine,qty,Cycle time\nA,Saw,10,0:45\n")


SPEEDS = "machine,count,Speed (kg/h)\nFast,2,20\nSlow,,10\n"


def test_speeds_serve_the_rows_without_a_time():
    text = "job,machine,qty,setup,duration\nA,any,40,1,\nB,Slow,5,,\nC,Fast,5,,7\n"
    assert routes(plant(text, machines=SPEEDS, time_unit="hours").instance) == {
        "A": [{"Fast 1": 3, "Fast 2": 3, "Slow": 5}],
        "B": [{"Slow": 0.5}],
        "C": [{"Fast 1": 7, "Fast 2": 7}],
    }
    with pytest.raises(ValueError, match=r"line 2: .* needs a speed for each of its machines"):
        plant(text, machines=SPEEDS.replace("10", ""), time_unit="hours")


def test_speeds_with_routings(tmp_path):
    sheets = {"a": "product,machine\nPin,Slow", "b": "job,product,qty\nA,Pin,5", "Machines": SPEEDS}
    shop = fastsgs.read(workbook(tmp_path / "shop.xlsx", **sheets), columns="ignore=Fast")
    assert (routes(shop), shop.time_unit) == ({"A": [{"Slow": 0.5}]}, "hours")


def test_a_speed_divides_times_only_on_request():
    text, machines = "job,duration\nA,6\n", "machine,speed\nOld,1\nNew,1.5\n"
    with pytest.warns(UserWarning, match='"speed" .* not read'):
        assert plant(text, machines=machines).instance.alternatives == [{0: 6, 1: 6}]
    shop = plant(text, machines=machines, columns="speed=speed").instance
    assert shop.alternatives == [{0: 6, 1: 4}]


def test_the_shop_is_read_back():
    report = plant(
        "job,step,machine,qty,time a piece (min),lag (h),due\nA,1,Saw,60,1,2,2027-03-02 12:00\n"
        "A,2,M1|M2,60,4,,\nB,1,Saw,30,5,,\n",
        calendar="machine,days,from,to\nSaw,Mon-Fri,06:00,14:00\nSaw,,2027-03-26,2027-03-29\n",
        plan_start="2027-03-01",
    )
    assert report.to_dict()["summary"] == [
        'job "A" (quantity 60, due 2027-03-02 12:00): Saw for 60 min and a wait of 2 h, then M1 or '
        "M2 for 4 h",
        "work: about 7.5 h in all, and about 3.5 h on the busiest machine, Saw; due 2027-03-02 "
        "12:00, and 1 with no due date",
        "hours of Saw: Mon-Fri 06:00-14:00 (40 h a week); closed 2027-03-26 to 2027-03-29",
        "hours of M1, M2: around the clock (168 h a week)",
        'assumed: duration = quantity x "time a piece (min)"',
    ]


@pytest.mark.parametrize(
    ("hours", "due", "message"),
    [
        (500, "2027-03-08", "takes at least 29.8 weeks, but the last job is due 2027-03-08"),
        (5000, "", "takes at least 5.71 years"),
        (0.001, "2027-03-08", "all the work takes about 0.6 minutes"),
    ],
)
def test_an_implausible_whole(tmp_path, hours, due, message):
    text = "job,machine,duration (h),due\n" + "".join(f"{j},Saw,{hours},{due}\n" for j in range(10))
    with pytest.warns(UserWarning, match=message):
        shop = plant(text, plan_start="2027-03-01", columns="ignore=*").instance
    pytest.importorskip("openpyxl")
    shop.save(tmp_path / "shop.xlsx")
    assert fastsgs.read(tmp_path / "shop.xlsx") == shop


def test_the_statuses_that_are_kept_are_counted_and_unknown_ones_doubted():
    text = f"{BASE},Status\nA,Saw,1,frei\nB,Saw,1,frei\nC,Saw,1,gesperrt\nD,Saw,1,endrückgemeldet\n"
    with pytest.warns(UserWarning, match='"skip=Status:endrückgemeldet"'):
        report = plant(text, columns="skip=Status:gesperrt")
    assert 'by "Status": 2 "frei", 1 "endrückgemeldet"' in report.to_dict()["summary"][2]
    with pytest.warns(UserWarning, match='says "endrückgemeldet"'):
        plant(text, columns="skip=Status:gesperrt,skip=Status:frei")
    assert '1 "endrückgemeldet"' in str(plant(text, columns="skip=Status:gesperrt,ignore=Status"))


def test_an_empty_cell_may_mean_as_above():
    text = f"{BASE},Status\nA,Saw,1,Done\n,Mill,2,Open\nB,Saw,3,Open\n,Mill,4,Open\n"
    with pytest.raises(ValueError, match=r'"as above", give columns="fill=job".*drops 2 with work'):
        plant(text, columns="ignore=Status")
    shop = plant(text, columns="fill=job,skip=Status:Done").instance
    assert routes(shop) == {"A": [{"Mill": 2}], "B": [{"Saw": 3}, {"Mill": 4}]}
    with pytest.raises(ValueError, match='fill= in columns= is "order"; the titles are'):
        plant(text, columns="fill=order")
    with pytest.raises(ValueError, match="line 2: job is empty"):
        plant(f"{BASE}\n,Saw,1\nA,Mill,2\n", columns="fill=job")


@pytest.mark.parametrize("title", ["Prio", "Priorität", "Job rank"])
def test_a_priority_as_the_weight_may_be_upside_down(title):
    text = f"{BASE},{title}\nA,Saw,5,1\nB,Saw,5,3\n"
    with pytest.warns(UserWarning, match="a larger number is more important"):
        plant(text, columns=f"weight={title}")
    report = plant(text, columns=f"weight={title},important=larger")
    assert 'job "A" (weight 1 where 3 counts most)' in str(report)


@pytest.mark.parametrize(("title", "cell"), [("OEE %", "65"), ("Yield", "97%"), ("Eff.", "0.8")])
def test_an_efficiency_points_to_its_recipe(title, cell):
    text = f"{BASE},{title}\nA,Saw,5,{cell}\n"
    with pytest.warns(UserWarning, match='how long the work takes.*"An efficiency"'):
        plant(text)
    assert plant(text, columns=f"ignore={title}").instance.duration.tolist() == [5]


@pytest.mark.parametrize(
    ("german", "english"),
    [("So-Do", "Sun-Thu"), ("Mo-Do", "Mon-Thu"), ("So,Mo,Di,Mi,Do", "Sun-Thu"), ("So", "Sun")],
)
def test_german_days(german, english):
    def hours(*days):
        rows = "".join(f'"{day}",{6 + 4 * at}:00,{9 + 4 * at}:00\n' for at, day in enumerate(days))
        options = {"plan_start": "2027-03-01", "time_unit": "h", "columns": "overlap=add"}
        return plant(f"{BASE}\nA,Saw,5\n", calendar=f"days,from,to\n{rows}", **options).instance

    assert hours(german) == hours(english)
    assert hours("Mo-Fr", german) == hours("Mon-Fri", english)
    if "Do" in german:
        assert hours("Tue-Wed", "Sun-Thu", german) == hours("Tue-Wed", "Sun-Thu", english)


def test_ignoring_a_column_keeps_the_sheet_of_its_name(tmp_path):
    workbook(
        path := tmp_path / "plant.xlsx",
        Jobs=f"{BASE}\nA,Saw,5",
        Shifts="days,from,to,Lunch\nMon-Fri,06:00,14:00,30",
        Lunch="from,to\n12:00,12:30",
    )
    options = {"plan_start": "2027-03-01", "time_unit": "h"}
    sheets = "calendar.sheet=Shifts,calendar.sheet=Lunch"
    assert "37.5 h a week" in str(
        fastsgs.read_report(path, columns=f"{sheets},ignore=Lunch", **options)
    )
    with pytest.warns(UserWarning, match='"calendar.ignore=Lunch"'):
        fastsgs.read(path, columns=sheets, **options)


def test_the_report_holds_every_warning(tmp_path):
    openpyxl = pytest.importorskip("openpyxl")
    (tmp_path / "a.csv").write_bytes(f"{BASE},Cost\nA,Säge,5,1\n".encode("cp1252"))
    workbook(tmp_path / "a.xlsx", Jobs=f"{BASE},Cost\nA,Saw,5,1\nB,Saw,5,1")
    book = openpyxl.load_workbook(tmp_path / "a.xlsx")
    book["Jobs"].row_dimensions[3].hidden = True
    book.save(tmp_path / "a.xlsx")
    for name, word in (("a.csv", "Windows-1252"), ("a.xlsx", "hidden")):
        with pytest.warns(UserWarning, match=f"{word}|Cost") as told:
            warning = fastsgs.read_report(tmp_path / name).to_dict()["warning"]
        assert word in warning
        assert warning == "\n".join(str(each.message) for each in told)

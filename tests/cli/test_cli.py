"""The commands, from arguments to output, files and exit status."""

import json
import os
import re
import sys
import tempfile
from pathlib import Path

import pytest

import fastsgs
from fastsgs._cli import parser
from fastsgs._cli.commands import COMMANDS
from fastsgs._cli.terminal import explain
from tests.support.pictures import figure_1

ROOT = Path(__file__).parents[2]
EXAMPLE = "orders.csv --setups changeovers.csv"


@pytest.fixture
def no_search(monkeypatch):
    """Fails the test if a run starts."""
    for name in ("solve", "sample"):
        monkeypatch.setitem(vars(fastsgs), name, lambda *_, **__: pytest.fail("the run began"))


def test_solve_writes_a_plan_that_check_accepts(run):
    dated = f"{EXAMPLE} --time-unit minutes --plan-start 2027-03-01T06:00"
    status, out, err = run(f"solve {dated} --time-limit 0.1 --out plan.csv --gantt plan.html")
    assert (status, err) == (0, "")
    assert re.search(r"lower bound \d+, gap [\d.]+%|proved optimal", out)
    assert out.endswith("wrote plan.csv, plan.html\n")
    assert "2027-03-01" in Path("plan.csv").read_text()
    assert "A-101" in Path("plan.html").read_text()
    makespan = int(re.search(r"makespan (\d+)", out)[1])
    status, out, _ = run(f"check {dated} plan.csv --json")
    assert (status, json.loads(out)["feasible"], json.loads(out)["makespan"]) == (0, True, makespan)


def test_solve_starts_from_a_given_plan(run):
    best = figure_1()
    best.save("best.json")
    out = run("solve best.json --initial best.json --time-limit 0 --stability 2 --json")[1]
    data = json.loads(out)
    assert (data["value"], data["resequenced"], data["stability"]) == (best.makespan, 0, 2)
    assert "name the last plan with --initial" in run("solve best.json --actuals done.csv")[2]


def test_sample_gives_what_the_library_gives(run):
    seed = 2**62 + 1  # Not exact as a float.
    out = run(f"sample T2-PS01 --rule SST --iters 1e2 --alpha 0.2 --seed {seed} --json")[1]
    result = fastsgs.sample(fastsgs.load("t2-ps01"), rule="sst", iters=100, alpha=0.2, seed=seed)
    data = json.loads(out)
    assert data["start"] == result.best.start.tolist()
    for key in ("value", "lower_bound", "gap", "passes", "seed"):
        assert data[key] == getattr(result, key)


def test_a_time_limit_lifts_the_count_of_passes(run, monkeypatch):
    seen, sample = [], fastsgs.sample
    monkeypatch.setattr(fastsgs, "sample", lambda *a, **k: seen.append(k) or sample(*a, **k))
    run("sample t2-ps01 --time-limit 0.01")
    run("sample t2-ps01 --time-limit 0.01 --iters 7")
    assert [keywords["iters"] for keywords in seen] == [None, 7]


def test_check_names_the_fault_and_draws_but_does_not_export(run):
    shop = figure_1().instance
    shop.save("shop.json")
    fastsgs.Schedule(shop, [1, 5, 0, 12]).save("plan.csv")
    status, out, _ = run("check shop.json plan.csv --gantt a.html --out a.csv")
    assert status == 1
    assert re.match(r"infeasible: operation 3 .* setup of 10", out)
    assert "Infeasible: operation 3" in Path("a.html").read_text()
    assert not Path("a.csv").exists()
    assert json.loads(run("check shop.json plan.csv --json")[1])["feasible"] is False


def test_the_shop_and_the_plan_each_have_their_reading_options(run):
    Path("de.csv").write_bytes("Los;machine;duration\nŁ1;Säge;1,125\nŁ1;Ofen;2\n".encode("cp1250"))
    shop = "de.csv --encoding cp1250 --decimal , --columns job=Los"
    assert run(f"sample {shop} --iters 1 --out plan.csv")[0] == 0
    assert "feasible: makespan 3.125" in run(f"check {shop} plan.csv")[1]
    Path("own.csv").write_text("job,machine,Wann\nŁ1,Säge,0\nŁ1,Ofen,2\n", "utf-8")
    assert "--plan-columns" in run(f"check {shop} own.csv")[2]
    assert "feasible: makespan 4" in run(f"check {shop} own.csv --plan-columns start=Wann")[1]


def test_a_json_plan_needs_no_shop(run):
    figure_1().save("plan.json")
    status, out, _ = run("check plan.json --out plan.csv")
    assert status == 0 and "feasible: makespan 15; setup time 11" in out
    assert fastsgs.read_schedule("plan.csv", figure_1().instance) == figure_1()
    assert "SHOP" in run("check plan.csv")[2]
    assert "SHOP PLAN" in run("check plan.json --no-anticipatory")[2]


def test_convert_keeps_the_shop(run):
    assert run(f"convert {EXAMPLE} shop.json")[0] == 0
    assert fastsgs.read("shop.json") == fastsgs.read("orders.csv", setups="changeovers.csv")
    assert "--setups-out" in run("convert shop.json again.csv")[2]
    assert run("convert shop.json again.csv --setups-out setups.csv")[0] == 0
    assert fastsgs.read("again.csv", setups="setups.csv") == fastsgs.read("shop.json")


def test_a_bundled_name_takes_reading_options_and_yields_to_a_file(run):
    run("convert t2-ps01 a.json --no-anticipatory --time-unit hours")
    expected = fastsgs.load("t2-ps01").replace(anticipatory=False, time_unit="hours")
    assert fastsgs.read("a.json") == expected
    run("convert la01 ft06 --to standard")
    assert "10 jobs, 5 machines" in run("convert ft06 b.json")[1]


def test_precompile_passes_its_options_on(run, monkeypatch):
    target = "fastsgs._api.precompiling.precompile"
    monkeypatch.setattr(target, lambda schemes, plants: (schemes, plants))
    assert "(['gt', 'nd1'], False)" in run("precompile --sgs gt --sgs nd1 --no-plants")[1]
    assert "'nd2', 'gt'), True)" in run("precompile")[1]


def test_instances_lists_sizes_and_bounds(run):
    assert run("instances ft")[1].splitlines()[1].split() == ["ft06", "6", "6", "no", "55", "55"]
    rows = json.loads(run("instances t2-ps --json")[1])
    assert [row["name"] for row in rows if row["setups"]] == fastsgs.list_instances("t2-ps")


@pytest.mark.parametrize(
    ("line", "message"),
    [
        ("solve missing.csv", "missing.csv: no such file"),
        ("solve t2ps01", "did you mean t2-ps01?"),
        ("solve .", r"\.: "),
        ("solve orders.csv --setups missing.csv", "missing.csv: "),
        ("solve changeovers.csv", "changeovers.csv"),
        ("solve orders.csv --plan-start 2027-03-01", "--time-unit"),
        ("solve ft06 --time-limit -1", "--time-limit is -1"),
        ("solve ft06 --time-limit soon", "--time-limit: invalid number"),
        ("solve ft06 --objective max_lateness", "needs due dates"),
        ("solve ft06 --objective makespan=x", "the weight of makespan"),
        ("solve ft06 --now 5", "--now .* --initial"),
        ("template orders.csv", "must end in .xlsx"),
        ("template plant.xlsx", "exists"),
        ("sample ft06 --iters 0", "--iters is 0"),
        ("sample ft06 --sgs best", "unknown scheme 'best'; choose from"),
        ("convert ft06 shop.abc", "--to"),
        ("instances all", "choose from t2-ps"),
    ],
)
def test_bad_input_gets_a_plain_message(run, line, message):
    status, out, err = run(line)
    assert (status, out) == (2, "")
    assert re.search(f"error: .*{message}", err)


@pytest.mark.parametrize("command", ["solve", "sample"])
@pytest.mark.parametrize(
    ("outputs", "message"),
    [
        ("--out ./orders.csv", "is an input"),
        ("--out changeovers.csv", "is an input"),
        ("--gantt link.html", "is an input"),
        ("--out a.csv --out ./a.csv", "named twice"),
        ("--out nowhere/a.csv", "the folder nowhere does not exist"),
        ("--gantt folder.html", "must be a file"),
        ("--out a.doc", ".xlsx"),
        ("--gantt a.gif", ".pdf"),
        ("--out a.xlsx", "fastsgs[xlsx]"),
        ("--gantt a.png", "fastsgs[plot]"),
    ],
)
def test_outputs_are_checked_before_the_run(run, no_search, monkeypatch, command, outputs, message):
    for module in ("openpyxl", "matplotlib"):
        monkeypatch.setitem(sys.modules, module, None)
    os.link("orders.csv", "link.html")
    os.mkdir("folder.html")
    before = sorted(os.listdir())
    status, _, err = run(f"{command} {EXAMPLE} {outputs}")
    assert status == 2 and message in err
    assert sorted(os.listdir()) == before


@pytest.mark.parametrize(
    "line",
    [
        "convert orders.csv orders.csv",
        "sample plant.xlsx --orders orders.csv --out orders.csv",
        f"convert {EXAMPLE} a.csv --setups-out changeovers.csv",
        "check orders.csv changeovers.csv --out changeovers.csv",
        "solve orders.csv --initial changeovers.csv --out changeovers.csv",
    ],
)
def test_no_command_overwrites_an_input(run, line):
    assert "is an input" in run(line)[2]


def test_a_plan_that_cannot_be_written_after_the_run_is_not_lost(run, monkeypatch, tmp_path):
    os.mkdir("out")
    sample = fastsgs.sample
    monkeypatch.setattr(fastsgs, "sample", lambda *a, **k: os.rmdir("out") or sample(*a, **k))
    monkeypatch.setattr(tempfile, "tempdir", str(tmp_path))
    status, out, err = run("sample t2-ps01 --out out/plan.csv --gantt plan.html --json")
    assert status == 2 and "could not write out/plan.csv" in err
    assert json.loads(out)["written"] == ["plan.html"]
    kept = fastsgs.read_schedule(re.search("kept in (.*?);", err)[1])
    assert kept.start.tolist() == json.loads(out)["start"]


def test_a_readers_warning_is_one_plain_line(run):
    Path("old.csv").write_bytes("job,machine,duration\nA,Fräse,5\n".encode("cp1252"))
    status, _, err = run("convert old.csv shop.json")
    assert status == 0
    assert re.fullmatch(r"fastsgs: warning: old\.csv.*--encoding.*\n", err)


def test_keywords_become_flags_except_in_names():
    flags = {"decimal": "--decimal", "name": "--name"}
    message = 'name=1.csv: job "a name= b" is odd; give decimal="," or name=, not other='
    assert explain(message, flags) == (
        'name=1.csv: job "a name= b" is odd; give --decimal "," or --name, not other='
    )


def test_the_manual_has_every_option(run):
    helps = "".join(run(f"{name} --help")[1] for name in COMMANDS)
    manual = (ROOT / "docs" / "command-line.md").read_text("utf-8")
    assert set(re.findall(r"--[a-z][a-z-]+", helps)) == set(re.findall(r"--[a-z][a-z-]+", manual))


def test_every_keyword_of_read_is_an_option():
    assert parser.READ_OPTIONS.keys() == fastsgs.read.__kwdefaults__.keys()

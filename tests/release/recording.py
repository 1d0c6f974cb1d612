"""What a release promises, taken through the public API alone.

`python -m tests.release.recording FOLDER` stores it for the fastsgs that Python imports.
"""

import contextlib
import hashlib
import inspect
import io
import json
import pickle
import re
import runpy
import sys
from datetime import date, datetime
from importlib import import_module
from pathlib import Path
from zoneinfo import ZoneInfo

import numpy as np

import fastsgs

MODULES = ("", ".compiled", ".experiments")
MODULES += (".interop.cpsat", ".interop.pyjobshop", ".interop.job_shop_lib")
COMMANDS = ("solve", "sample", "check", "convert", "instances", "template", "precompile")
SCHEMES = ("semi_active", "serial", "egt1", "egt2", "nd1", "nd2", "gt")
RULES = ("moper", "sstpt", "minslack", "minststart", "minend", "spt", "lpt", "edd")
PLANS = ("plan.json", "plan.csv", "plan.xlsx")
SHOPS = ("shop.json", "shop.xlsx")
GOAL = {"total_tardiness": 10, "total_setup_time": 1}


def parameters(function):
    """Name, kind and default of each public parameter."""
    function = getattr(function, "py_func", function)
    found = inspect.signature(function).parameters.values()
    return [
        [p.name, p.kind.name, None if p.default is p.empty else repr(p.default)]
        for p in found
        if not p.name.startswith("_")
    ]


def _own(value):
    return getattr(value, "__module__", "").startswith("fastsgs")


def signatures():
    """Each public name: its parameters if it can be called, its value if it is a constant."""
    found = {}
    for suffix in MODULES:
        module = import_module(f"fastsgs{suffix}")
        defined = [
            name
            for name, value in vars(module).items()
            if name[0] != "_" and getattr(value, "__module__", "") == module.__name__
        ]
        for name in getattr(module, "__all__", defined):
            value, path = getattr(module, name), f"{module.__name__}:{name}"
            plain = isinstance(value, type) and issubclass(value, Exception)
            found[path] = None if plain else parameters(value) if callable(value) else value
            for member in vars(value) if isinstance(value, type) else ():
                if member[0] != "_":
                    part = getattr(value, member)
                    method = inspect.isroutine(part) and _own(part)
                    found[f"{path}.{member}"] = parameters(part) if method else None
    return found


def flags(*command):
    """The options that a command's help lists."""
    text, kept, sys.argv = io.StringIO(), sys.argv, ["fastsgs", *command[1:], "--help"]
    with contextlib.redirect_stdout(text), contextlib.suppress(SystemExit):
        runpy.run_module(command[0], run_name="__main__")
    sys.argv = kept
    return sorted(set(re.findall(r"(?:^  |, )(--[a-z-]+)", text.getvalue(), re.MULTILINE)))


def all_flags():
    commands = [("fastsgs", command) for command in COMMANDS] + [("fastsgs.experiments",)]
    return {" ".join(command): flags(*command) for command in commands}


def _shop(n_jobs, n_machines, n_families, unit=1, shortest=1, **others):
    """From arithmetic alone, so that no library's random numbers can change it."""

    def noise(*shape):
        return (np.arange(1, 1 + np.prod(shape)) ** 2 * 7919 // 13 % 10007).reshape(shape)

    machine, duration = noise(n_jobs, 4) // 7 % n_machines, shortest + noise(n_jobs, 4) % 19
    return fastsgs.Instance(
        np.stack([machine, duration * unit + (unit > 1)], axis=2),
        np.arange(n_jobs) % n_families,
        noise(n_machines, n_families, n_families) % 9 * (1 - np.eye(n_families)) * unit,
        noise(n_families) % 5 * unit,
        release_dates=noise(n_jobs) % 3 * (noise(n_jobs) % 40) * unit,
        due_dates=noise(n_jobs) % 200 * unit,
        weights=1 + noise(n_jobs) % 3,
        **others,
    )


def _plant(n_jobs, calendars, unit=1, **others):
    """A shop in which every other operation has a second machine, and every third a lag."""
    shop = _shop(n_jobs, 4, 3, unit, **others)
    jobs = [
        [
            {m: d, (m + 1) % 4: d + 2 * unit} if (j + step) % 2 else (m, d)
            for step, (m, d) in enumerate(job)
        ]
        for j, job in enumerate(shop.jobs)
    ]
    lags = (np.arange(shop.n_operations) % 3 == 0) * 4 * unit
    return shop.replace(jobs=jobs, lags=lags, calendars=calendars)


def runs():
    """Name, shop and passes. Few jobs run in lanes of each size, and many in the queues."""
    yield "narrow", fastsgs.load("t2-ps11").replace(due_dates=np.arange(20) * 50), 200
    yield "awkward", _shop(9, 3, 9, shortest=0), 200
    yield "wide", _shop(12, 4, 3, unit=10_007), 100
    yield "widest", _shop(8, 4, 3, unit=10**10), 100
    yield "queued", _shop(900, 3, 4), 3
    yield "queued awkward", _shop(700, 2, 5, shortest=0, anticipatory=False), 3
    days, nights = (fastsgs.Calendar([shift], 24, [(50, 70)]) for shift in ((6, 22), (20, 30)))
    yield "one calendar", _shop(10, 4, 3, calendars=days), 100
    yield "flexible", _plant(10, None), 100
    yield "plant", _plant(10, [days, None, nights, days]), 100
    yield "awkward plant", _plant(8, days, shortest=0, anticipatory=False), 100
    yield "queued plant", _plant(600, [days, None, nights, days]), 3


def digest(shop, sgs, passes, every_rule=True):
    """Covers the value of each pass, and the start times of the best."""
    total = hashlib.sha256()
    own = fastsgs.Rule(1, 0.5, np.arange(shop.n_operations) % 3)
    for rule, alpha, objective in (
        ("minstart", 0.05, "makespan"),
        ("mwkr", 0.3, "total_tardiness"),
        ("sst", 0.8, "total_flow_time"),
        ("rand", 0.0, "max_lateness"),
        (own, 0.1, "tardy_jobs"),
        *[(rule, 0.05, GOAL) for rule in RULES if every_rule],
    ):
        result = fastsgs.sample(
            shop, sgs, rule, passes, alpha=alpha, seed=11, objective=objective, record=True
        )
        total.update(repr([result.values.tolist(), result.best.start.tolist()]).encode())
    return total.hexdigest()[:16]


def named_shop():
    return _shop(
        5,
        3,
        2,
        unit=0.5,
        name="works",
        job_names=["007", "A-2", "Ünï", "4", "E"],
        machine_names=["Saw", "Lathe", "Oven"],
        family_names=["White", "Black"],
        plan_start=datetime(2027, 3, 27, 20, tzinfo=ZoneInfo("Europe/Berlin")),
        time_unit="hours",
    )


def named_plant():
    shifts = fastsgs.Calendar.weekly({"Mon-Fri": "06:00-14:00"}, [date(2027, 3, 30)])
    return _plant(5, None, 0.5).replace(
        name="plant",
        job_names=["007", "A-2", "Ünï", "4", "E"],
        machine_names=["Saw", "Lathe", "Oven", "Booth"],
        family_names=["White", "Black", "Red"],
        calendars=[shifts, None, shifts, None],
        plan_start=datetime(2027, 3, 26, 8, tzinfo=ZoneInfo("Europe/Berlin")),
        time_unit="hours",
    )


def plant_objects():
    plant = named_plant()
    plan = fastsgs.dispatch(plant)
    again = fastsgs.replan(plant, plan, 3, objective=GOAL, seed=1, work_limit=100)
    return {"plant": plant, "plan": plan, "calendar": plant.calendars[0], "replanned": again}


def objects():
    shop = named_shop()
    rule = fastsgs.Rule(1, 0.5, np.arange(shop.n_operations) % 3)
    result = fastsgs.sample(shop, "serial", rule, 50, seed=1, keep=2, record=True, now=0.25)
    schedule = fastsgs.dispatch(shop)
    return {"instance": shop, "schedule": schedule, "result": result, "rule": rule}


def grid(path):
    shops = {"works": named_shop(), "t2-ps01": "t2-ps01"}
    return fastsgs.experiments.run_grid(shops, "serial", ["minstart", "spt"], 40, path=path)


def record(folder):
    passes = {
        f"{name}, {sgs}": digest(shop, sgs, count)
        for name, shop, count in runs()
        for sgs in SCHEMES
    }
    for name, value in (("signatures", signatures()), ("flags", all_flags()), ("passes", passes)):
        lines = ",\n".join(f"{json.dumps(key)}: {json.dumps(item)}" for key, item in value.items())
        (folder / f"{name}.json").write_text(f"{{\n{lines}\n}}\n")
    stored = objects() | {"error": fastsgs.InfeasibleError("late")}
    for name in PLANS:
        stored["schedule"].save(folder / name)
    for name in SHOPS:
        stored["instance"].save(folder / name)
    stored |= plant_objects()
    for name in PLANS:
        stored["plan"].save(folder / f"plant-{name}")
    for name in SHOPS:
        stored["plant"].save(folder / f"plant-{name}")
    stored["report"] = fastsgs.read_report(folder / "plant-shop.xlsx")
    stored["table"] = grid(folder / "grid.csv")
    (folder / "objects.pickle").write_bytes(pickle.dumps(stored))


if __name__ == "__main__":
    record(Path(sys.argv[1]))

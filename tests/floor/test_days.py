"""Twenty days of a plant, through files, against a floor that is simulated minute by minute."""

import csv
import random
from dataclasses import dataclass
from datetime import datetime, timedelta

import pytest

import fastsgs

MONDAY, DAY = datetime(2027, 3, 1, 6), 1440
CENTRES = (("Saw 1", "Saw 2"), ("Lathe",), ("Mill 1", "Mill 2"), ("Paint",))
MACHINES = [machine for centre in CENTRES for machine in centre]
FAMILIES = ("Brass", "Steel", "Zinc")
SETUPS = {
    (a, b): 20 * i + 30 * j + 10
    for i, a in enumerate(FAMILIES)
    for j, b in enumerate(FAMILIES)
    if a != b
}
GOAL = {"total_tardiness": 10, "total_setup_time": 1}


@dataclass(eq=False)
class Operation:
    job: str
    step: int
    family: str
    due: int
    machines: tuple
    duration: int
    lag: int
    before: "Operation | None"
    left: int  # What it will really take.
    machine: str | None = None
    start: int | None = None
    end: int | None = None
    is_listed: bool = True

    def ready(self, ends):
        return ends[self.before] + self.before.lag if self.before else 0


def date(minute):
    return None if minute is None else MONDAY + timedelta(minutes=minute)


def write(path, titles, rows):
    with open(path, "w", newline="") as file:
        csv.writer(file).writerows([titles.split(","), *rows])
    return path


class Floor:
    def __init__(self, seed, folder):
        self.random, self.folder, self.now = random.Random(seed), folder, 0
        self.operations, self.breakdowns = [], []
        self.family = dict.fromkeys(MACHINES)
        self.setup = dict.fromkeys(MACHINES, (None, 0))  # Into which family, and the minutes left.

    def works(self, machine, minute):
        is_shift = minute // DAY % 7 < 5 and minute % DAY < 960
        return is_shift and not any(k == machine and a <= minute < b for k, a, b in self.breakdowns)

    def after(self, machine, minute, work):
        while work:
            minute, work = minute + 1, work - self.works(machine, minute)
        return minute

    def take_orders(self, count):
        pick = self.random
        for _ in range(count):
            job, family, before = f"J{len(self.operations)}", pick.choice(FAMILIES), None
            due = self.now + pick.randint(2, 7) * DAY
            for step, centre in enumerate(sorted(pick.sample(range(4), pick.randint(2, 4)))):
                time, lag = pick.randint(60, 400), pick.choice([0, 0, 0, 45, 3 * DAY])
                real = round(time * pick.choice([0.5, 1, 1, 1, 1.6]))
                facts = family, due, CENTRES[centre], time, lag, before, real
                self.operations.append(before := Operation(job, 10 * step + 10, *facts))

    def shop(self):
        """Some finished rows are deleted, and the others skipped or left in."""
        for each in self.operations:
            if each.end is not None and not (each.before and each.before.is_listed):
                each.is_listed &= self.random.random() < 0.4
        rows = [
            (o.job, o.step, machine, o.duration, o.lag, o.family, date(o.due), f"Part of {o.job}")
            for o in self.operations
            for machine in o.machines * o.is_listed
        ]
        hours = [("", "Mon-Fri", "06:00", "22:00")]
        hours += [(machine, "", date(a), date(b)) for machine, a, b in self.breakdowns]
        return fastsgs.read(
            write(
                self.folder / "export.csv", "job,step,machine,duration,lag,family,due,note", rows
            ),
            setups=write(
                self.folder / "setups.csv", "from,to,setup", [(*k, t) for k, t in SETUPS.items()]
            ),
            calendar=write(self.folder / "hours.csv", "machine,days,from,to", hours),
            machines=write(self.folder / "machines.csv", "machine", [[k] for k in MACHINES]),
            plan_start=MONDAY,
            time_unit="minutes",
            columns="ignore=*,closed=dates",
        )

    def setups_into(self, operation, machine):
        """The minutes needed: from the last family, or after the setup that is under way."""
        target, left = self.setup[machine]
        direct = SETUPS.get((self.family[machine], operation.family), 0)
        return min(direct, left + SETUPS.get((target, operation.family), 0)) if target else direct

    def follow(self, rows, until):
        """Each machine keeps the plan's order, and starts nothing early. Returns the actuals."""
        lines = {
            k: [o for o, row in rows.items() if row[0] == k and o.end is None] for k in MACHINES
        }
        touched = [o for line in lines.values() for o in line if rows[o][2] < until]
        for minute in range(self.now, until):
            for machine, line in lines.items():
                if line and self.works(machine, minute):
                    self._step(line, machine, minute, *rows[line[0]][1:3])
        self.now = until
        return [
            (o.job, o.step, "open", *[None] * 4)
            if o.start is None
            else (
                o.job,
                o.step,
                "running" if o.left else "done",
                o.machine,
                date(o.start),
                date(o.end),
                o.left or None,
            )
            for o in touched
        ]

    def _step(self, line, machine, minute, setup_start, start):
        o = line[0]
        if o.start is None:
            if (needed := self.setups_into(o, machine)) and minute >= setup_start:
                self.setup[machine] = o.family, needed - 1
            is_there = not o.before or (o.before.end or minute + 1) + o.before.lag <= minute
            if needed or minute < start or not is_there:
                return
            o.machine, o.start = machine, minute
            self.family[machine], self.setup[machine] = o.family, (None, 0)
        o.left -= 1
        if not o.left:
            line.pop(0).end = minute + 1

    def check(self, rows):
        """The past is as it was, and the rest can be done from here at the planned times."""
        ends = {o: o.end for o in self.operations} | {o: row[3] for o, row in rows.items()}
        free, family = dict.fromkeys(MACHINES, self.now), {}
        assert set(rows) == {o for o in self.operations if o.is_listed}
        for o, (machine, _, start, end) in rows.items():
            if o.end is not None:
                assert (machine, start, end) == (o.machine, o.start, o.end)
                continue
            if o.start is not None and start < self.now:
                assert (machine, start) == (o.machine, o.start) and free[machine] == self.now
                assert end == self.after(machine, self.now, o.left)
            else:
                setup = SETUPS.get((family.get(machine), o.family), 0)
                setup = setup if machine in family else self.setups_into(o, machine)
                assert start >= max(self.after(machine, free[machine], setup), o.ready(ends))
                assert machine in o.machines and self.works(machine, start)
                if o.start is not None:  # Only a closed machine lets its work go.
                    assert not self.works(o.machine, self.now)
                    o.duration_left, o.start = o.left, None
                assert end == self.after(machine, start, getattr(o, "duration_left", o.duration))
            free[machine], family[machine] = end, o.family


def rows_of(plan, floor):
    """`{operation: (machine, setup start, start, end)}`, in each machine's order."""
    shop, known = plan.instance, {(o.job, str(o.step)): o for o in floor.operations}
    return {
        known[shop.job_names[shop.job[o]], shop.operation_names[o]]: (
            machine,
            *(int(times[o]) for times in (plan.setup_start, plan.start, plan.end)),
        )
        for machine, line in zip(shop.machine_names, plan.sequences, strict=True)
        for o in line
    }


@pytest.mark.parametrize("seed", range(2))
def test_twenty_days(tmp_path, seed):
    pytest.importorskip("openpyxl")
    floor = Floor(seed, tmp_path)
    floor.take_orders(8)
    options = {"objective": GOAL, "work_limit": 1000, "seed": seed, "threads": 1}
    plan = fastsgs.solve(floor.shop(), **options).best
    for day in range(1, 21):
        plan.save(path := tmp_path / f"plan.{('csv', 'xlsx', 'json')[(day + seed) % 3]}")
        now = day * DAY + floor.random.randint(0, 600)
        if floor.random.random() < 0.5:
            since = now - floor.random.randint(0, 300)
            floor.breakdowns.append((floor.random.choice(MACHINES), since, since + 700))
        actuals = floor.follow(rows_of(plan, floor), now)
        write(tmp_path / "actuals.csv", "job,step,status,machine,start,end,remaining", actuals)
        floor.take_orders(floor.random.randint(1, 3))
        shop = floor.shop()
        result = fastsgs.replan(shop, path, date(now), actuals=tmp_path / "actuals.csv", **options)
        (plan := result.best).save(tmp_path / "check.csv")
        fastsgs.read_schedule(tmp_path / "check.csv", shop).validate()
        floor.check(rows_of(plan, floor))
    assert sum(o.end is not None for o in floor.operations) > 60

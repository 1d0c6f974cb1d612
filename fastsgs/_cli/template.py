"""The workbook of `fastsgs template`: an invented paint plant, for a planner to write over."""

from datetime import datetime, time
from typing import Any

from fastsgs._formats.sheets.output import Columns


def _march(day: int, hour: int) -> datetime:
    return datetime(2027, 3, day, hour)


_ORDERS = (
    ("job", "product", "quantity", "release", "due", "weight"),
    ("A-101", "Wall paint", 40, None, _march(4, 22), 1),
    ("A-102", "Metal enamel", 24, None, _march(5, 22), 1),
    ("A-103", "Road marking", 30, None, _march(4, 22), 2),
    ("A-104", "Fence stain", 36, None, _march(4, 14), 1),
    ("A-105", "Wall paint", 48, None, _march(8, 14), 1),
    ("A-106", "Metal enamel", 20, None, _march(4, 22), 3),
    ("A-107", "Road marking", 36, None, _march(8, 22), 1),
    ("A-108", "Fence stain", 48, _march(4, 6), _march(8, 14), 1),
    ("A-109", "Wall paint", 32, _march(4, 6), _march(5, 22), 2),
    ("A-110", "Metal enamel", 28, _march(4, 14), _march(9, 14), 1),
    ("A-111", "Road marking", 24, _march(5, 6), _march(8, 22), 1),
    ("A-112", "Fence stain", 30, _march(5, 6), _march(9, 14), 1),
)
_ROUTINGS = (
    ("product", "step", "machine", "setup time (min)", "time a piece (min)", "lag (min)", "family"),
    ("Wall paint", 10, "Mixer", 30, 8, None, "White"),
    ("Wall paint", 20, "Mill", 15, 5, 120, "White"),
    ("Wall paint", 30, "Lab", 90, 0, None, None),
    ("Wall paint", 40, "Filler", 20, 7, None, "White"),
    ("Road marking", 10, "Mixer", 30, 9, None, "Yellow"),
    ("Road marking", 20, "Mill", 15, 8, 120, "Yellow"),
    ("Road marking", 30, "Lab", 90, 0, None, None),
    ("Road marking", 40, "Filler", 20, 8, None, "Yellow"),
    ("Fence stain", 10, "Mixer", 30, 8, 60, "Brown"),
    ("Fence stain", 20, "Filler", 20, 7, None, "Brown"),
    ("Metal enamel", 10, "Mixer", 45, 10, None, "Black"),
    ("Metal enamel", 20, "Mill", 15, 12, 120, "Black"),
    ("Metal enamel", 30, "Lab", 120, 0, None, None),
    ("Metal enamel", 40, "Filler", 20, 10, None, "Black"),
)
_MACHINES = (("machine", "count"), ("Mixer", 2), ("Mill", 1), ("Lab", 1), ("Filler", 2))
_CALENDAR = (
    ("machine", "days", "from", "to", "kind"),
    (None, "Mon-Fri", time(6), time(14), "Shift"),
    (None, "Mon-Fri", time(14), time(22), "Shift"),
    ("Lab", "Mon-Fri", time(8), time(16), "Shift"),
    ("Filler 2", None, _march(5, 6), _march(5, 12), "Closed"),
)
_SETUPS = (
    ("from (min)", "White", "Yellow", "Brown", "Black"),
    ("White", 0, 20, 20, 20),
    ("Yellow", 60, 0, 20, 20),
    ("Brown", 100, 80, 0, 20),
    ("Black", 150, 120, 60, 0),
    ("initial", 20, 20, 20, 20),
)
_SETTINGS = (("setting", "value"), ("plan start", _march(3, 6)), ("time unit", "minutes"))
_HELP = (
    ("sheet", "what it holds"),
    ("Orders", "A row an order. Release, due and weight may be empty. Lateness counts by weight."),
    (
        "Routings",
        "A row for each step of a product. It lasts setup time + quantity × time a piece.",
    ),
    (None, "The lag is a wait after the step, such as cooling. It holds no machine."),
    (None, "The family decides the changeover in Setups. A step without one needs none."),
    ("Machines", "A count above one makes numbered machines, any of which can do the step."),
    ("Calendar", "A Shift or a Break has times of day. Closed time and Overtime have dates."),
    (None, "A row without a machine is for all. A machine's own shifts replace those."),
    ("Setups", "The changeover from the family at the side to the family at the top."),
    ("Settings", "When the plan starts, and the unit of times that state none."),
    (
        None,
        "A due date without a time is due at 00:00. For another hour, add the setting due time.",
    ),
    ("To plan", "fastsgs solve plant.xlsx --objective total_tardiness --out plan.xlsx"),
)


def _columns(rows: tuple[tuple[Any, ...], ...]) -> Columns:
    return {title: cells for title, *cells in zip(*rows, strict=True)}


def template_sheets() -> dict[str, Columns]:
    """The sheets, by their titles."""
    sheets = {
        "Orders": _ORDERS,
        "Routings": _ROUTINGS,
        "Machines": _MACHINES,
        "Calendar": _CALENDAR,
        "Setups": _SETUPS,
        "Settings": _SETTINGS,
        "Help": _HELP,
    }
    return {title: _columns(rows) for title, rows in sheets.items()}

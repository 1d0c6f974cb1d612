"""The schedules that a search begins with."""

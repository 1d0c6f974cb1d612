"""Schedules that the caller builds step by step, looking at the terms of formulas."""

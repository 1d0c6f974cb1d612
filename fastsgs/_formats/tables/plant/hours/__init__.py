"""A table of shifts, breaks, overtime and closed times."""

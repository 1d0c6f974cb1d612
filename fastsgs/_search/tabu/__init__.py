"""Tabu search for the longest path: the makespan, or the greatest lateness."""

from fastsgs._search.tabu.search import improve

__all__ = ["improve"]

"""The search for shops with limits: an annealing of lists. See `_schemes/limits/lists.py`."""

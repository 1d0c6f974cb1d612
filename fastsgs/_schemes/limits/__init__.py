"""Precedences, resources and hard limits, for the passes, the search and `simulate` alike."""

"""Precedences, resources and hard limits in a plant's tables."""

"""Precedences, shared resources and hard limits."""

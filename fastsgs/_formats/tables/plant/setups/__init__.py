"""Tables of setups between families."""

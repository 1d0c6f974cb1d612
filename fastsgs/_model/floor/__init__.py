"""The shop floor: what an earlier plan and the actuals say has happened, and what follows."""

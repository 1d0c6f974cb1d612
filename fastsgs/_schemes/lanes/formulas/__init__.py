"""What formulas add to the lane kernel: the terms in each lane, and the rating of jobs."""

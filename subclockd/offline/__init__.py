"""Playing with no ports and no real time: against a perfect clock, or against a trace."""

"""From ticks to timed messages, for each output."""

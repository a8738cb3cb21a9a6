"""JACK, and PipeWire as JACK."""

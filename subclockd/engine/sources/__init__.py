"""Where the pulses come from. Each kind of clock is a `ClockSource`."""

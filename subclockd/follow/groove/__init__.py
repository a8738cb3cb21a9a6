"""The groove: long and short pulses that repeat. It is music, so notes play it."""

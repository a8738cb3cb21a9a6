"""The tempo: when the pulses would come with no groove and no noise."""

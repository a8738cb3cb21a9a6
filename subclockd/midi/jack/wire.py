"""What the daemon and its JACK process tell each other."""

from struct import Struct

# Seconds, port number, length and bytes. Outwards, a length of 0 recalls all after those seconds.
# Inwards, it says that input was thrown away.
EVENT = Struct("=dHB3s2x")

# Shared memory, as doubles, which only the JACK process writes. Times are `CycleClock`'s.
SLOTS = 7
(
    BEGUN,  # the end of the latest period that has begun
    FINISHED,  # the end of the latest period that has been written
    RECALLS,  # the number of recalls that have been carried out
    RECALLED_AT,  # the start of the period of the last recall
    PERIOD,
    MONOTONIC_LEAD,
    GRAPH_CHANGES,
) = range(SLOTS)

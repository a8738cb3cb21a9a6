"""Real-time priority for the threads that keep time, and memory that is never paged out."""

import ctypes
import os
import sys

# Below the kernel's interrupt threads (50), which deliver the MIDI.
PLAYER_PRIORITY, SCHEDULER_PRIORITY = 40, 45
_MCL_CURRENT, _MCL_FUTURE, _MCL_ONFAULT = 1, 2, 4


def ask_for_real_time(priority: int) -> str | None:
    """Ask for real-time priority for the calling thread. If it is refused, return how to get it."""
    if not hasattr(os, "sched_setscheduler"):
        return None
    try:
        os.sched_setscheduler(0, os.SCHED_FIFO | os.SCHED_RESET_ON_FORK, os.sched_param(priority))
    except OSError:
        return (
            "playing without real-time priority; to get it, put `@audio - rtprio 50` in "
            "/etc/security/limits.d/audio.conf, join the audio group and log in again"
        )
    return None


def lock_memory() -> None:
    """Lock the pages in use into memory, if that is allowed.

    Call it from the thread that keeps time, so that its stack is among what is mapped.
    """
    if sys.platform == "linux":
        import resource

        # Under a limit, locking all that is to come would make allocations fail.
        unlimited = resource.getrlimit(resource.RLIMIT_MEMLOCK)[0] == resource.RLIM_INFINITY
        ctypes.CDLL(None).mlockall(_MCL_CURRENT | _MCL_ONFAULT | _MCL_FUTURE * unlimited)

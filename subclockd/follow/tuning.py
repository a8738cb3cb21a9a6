"""Every number that was chosen for the follower, with its reason.

Times are in seconds, and counts are in pulses. After changing one, run `make bench-simulated`:
most trade one kind of clock against another.
"""

from subclockd.timebase.ticks import FASTEST_BPM, PULSES_PER_QUARTER, SLOWEST_BPM, pulse_period

BEAT, BAR = PULSES_PER_QUARTER, 4 * PULSES_PER_QUARTER

# Limits of any clock
SHORTEST_PERIOD = 0.6 * pulse_period(FASTEST_BPM)  # Jitter stretches single intervals.
LONGEST_PERIOD = 1.3 * pulse_period(SLOWEST_BPM)
SIGMAS = 4.0  # standard deviations; chance goes further about once in three minutes of pulses
FINEST = 0.1e-3  # Timestamps are no better than this, however clean a clock looks.
COARSEST = 0.1  # No buffer is longer; pulses that stray further are not a clock with noise on it.
HISTORY = 4 * BAR + 1  # These pulses hold seven cycles of the longest groove, with margins.

# Playing ahead of the pulses
COAST_PULSES = 3  # how far past the last pulse it is safe to predict
# A clock with exact times is predicted this far, which is more than is ever planned.
EXACT_COAST = 0.1
LOSS_SECONDS = 0.5  # four pulses at the slowest tempo
REST = 2.5  # After a Stop and this many periods of silence, the master may have a new phase.
BRAKE_LEAD = 1.47  # pulses that notes may be ahead of a slower clock: just within 1.5
# A slower clock has at most this many times the period. One longer interval is more likely a gap.
SLOWEST_LIKELY = 2.2

# The clock model
# This is assumed until it is measured, and is that of an ordinary USB interface.
FIRST_JITTER = 0.6e-3
SHORTEST_LINE = BEAT  # A tempo is fitted to at least this many pulses.
# Pulses are of one tempo if they lie within this many times the delivery's noise of a line.
ONE_TEMPO = 1.25

# The lock detector
SOONEST_LOCK = BEAT  # It locks after foreseeing at least this many pulses.
# It needs at most this many, so that it is steady three bars after any change.
LATEST_LOCK = 2 * BAR
LOCK_SETTLED = BAR  # Locked for this long, the next unlock counts as a first one again.
LOCK_MEMORY = 16  # pulses that the error is averaged over
# Mean squared error, in variances of the delivery. Beyond this the model is further out than
# the pulses are; chance gets there about once in 100,000 pulses.
UNLOCK_ERROR = 2.5
LARGEST_ERROR = 6.0  # the most that one pulse counts for: links have long tails

# Outliers
OUTLIERS = 3  # This many are gathered before deciding, as two late pulses may be strays.
# An interval that changes by more than this share of the period may as well be a gap or a burst.
TEMPO_STEP = 0.4
INTERVALS_AGREE = 1.5  # gates; the difference of two intervals has the noise of three pulses
# A pulse that is off by this share of the gate bears out an outlier that follows it.
NEAR_THE_GATE = 0.6
# After input was lost, a gap must be certain. It is checked after so many outliers, and given up
# after so many.
VERIFY_EVERY, VERIFY_MOST = 12, 96
CRYSTAL_WANDER = 20e-6  # Two crystals may part by this share of a gap's length.
WIDEST_MISS = 0.3  # Beyond this share of a pulse, most pauses would pass for whole gaps.
# This spans the earliest outlier to the latest, which are two tails that seldom come together.
SAME_TEMPO_SPREAD = 1.5 * SIGMAS
IN_STEP = 1.25 * SIGMAS  # a little wider than the gate, as the deviation is itself a measurement
STRAY_IN = 8  # One outlier in this many may be a stray.
# Intervals of one pace differ by at most this share. A tempo that is still moving is a new tempo
# too.
ONE_PACE = 0.1

# Lost pulses
LONGEST_GAP = 30.0  # In not many more seconds than this, two crystals can part by half a pulse.
# This many pulses must be foreseen before any gap is taken for a loss.
REGULAR_FOR_A_LOSS = 2 * BEAT
# A single lost pulse needs this many, as an empty buffer would have come round again by then.
REGULAR_FOR_ONE = 72
# With a gate wider than this share of a pulse, a gap's length cannot be told.
ROUGHEST_COUNTABLE = 0.6
SMOOTH = 0.35e-3  # RMS; a timer's own noise is less
LONGEST_BELIEVED = 8  # pulses added before a gap check; taking back more would be as long a silence
GAP_CHECKS_AT = (12, 20, 48)  # pulses after the gap; the second is within a beat
FALSE_LOSS_CHANCE = 0.08  # the accepted chance that a pause passes for a loss
GROOVE_TELLS = 4  # variances by which a pause must fit the groove better than a loss: two sigmas
LONGEST_PAUSE = 3.0  # A master that rests for longer says Stop.
BATCH_MEMORY = 2 * HISTORY  # pulses with no sign of batches, after which it may be another master
# A gap may last this many batches: a tick, and another for a packet that was sent again.
BATCH_GAP = 2.5

# Groove and delivery analysis
SOONEST_ANALYSIS, LATEST_ANALYSIS = BEAT // 2, 2 * BAR  # pulses from one to the next
# If the delivery is this many times as rough as before, the tempo was learnt with too little
# allowance.
NEW_DELIVERY = 2
FEWEST_CYCLES = 3  # A groove must repeat this often, as jitter or two stalls can repeat once.
LEAST_DEPTH = 1.5e-3  # USB frames alone bend a cycle by 1 ms, and nobody hears it
# Two cycles agree if they are within this many times what noise alone would part them by.
CYCLES_AGREE = 2.0
# Variances of the delivery. To explain more than this is to learn the delivery's own pattern.
EXPLAINED = 1.5
# Each number in a groove must explain this many variances, as chance explains about one.
PRICE = 10.0
# With less than this share of a swing's depth at the song's on-beat, the swing was joined in mid-
# beat.
JOINED_MID_BEAT = 0.6

# Kinds of delivery
USB_FRAME = 1e-3
ON_FRAMES = 0.8  # the share of intervals that are whole frames, if it is USB
SHORTEST_BATCH = 1.4 * USB_FRAME  # USB frames are a kind of their own
# A pulse may be this share of a batch off its tick, as those that share one leave in turn.
OFF_TICK = 0.2
# It may never be more seconds than this, which is the jitter of a link that comes after the batch.
MOST_OFF_TICK = 2.5e-3
FEWEST_WRAPS = 3  # Two could be chance, such as two lost pulses.
# One timer's jitter is at most 0.41 of a batch, so more than this has a second cause.
ONE_TIMER = 0.45
TOOTH_PER_BATCH = 81  # A sawtooth this long needs a whole batch of room, or it bends the tempo.
CRYSTALS = 150e-6  # how far two clocks may disagree
# A share of the long interval. Batches that alternate one tick with two make 0.5.
TWIN_INTERVAL = 0.4
ROUGH = 1e-3  # RMS; no cable is this bad, so there is a network or a busy computer
# An error of this many medians, or 3.4 deviations, is a tempo jump, a stray pulse or a groove.
NOT_JITTER = 5
HOLD_UP = 0.13  # Wi-Fi may sit on its packets for this many seconds while it scans.
QUEUED = 0.5e-3  # This many seconds is less than a message takes on a DIN cable.

# The tempo tracker. The changes of tempo that it expects are a table of their own, in its file.
# The chances of late pulses, as cables and drivers delay single ones.
LATE_STRAY, SECOND_LATE_STRAY = 3e-3, 0.2
EARLY_STRAY = 1e-6  # Hardly anything makes one early.
YOUNG_FIT = 7  # pulses that a new fit gets to prove itself
ESTABLISHED_FITS = 5  # This many older fits are kept, which bounds the cost of a pulse.
HOPELESS_FIT = 1e-12  # A fit with under this share of the total weight is dropped.
# A fit with under this share of the leader's weight would not move the average.
NEGLIGIBLE_FIT = 3e-4
PLAUSIBLE_FIT = 0.02  # A fit needs this share of the leader's weight to be trusted across a gap.
CRYSTAL_DRIFT = 5e-7  # A crystal drifts by this share of the period with each pulse.
JUMP_SIGMAS = 3.0  # A pulse this far out may begin a jump in tempo or phase.
MOST_STRAYS = 4  # After this many strays in a row, the tracker starts afresh.
GUESS_SPREAD = 0.002  # A period that is given, and not measured, may be off by this share.

"""Every number that was chosen for the follower, with its reason.

Times are in seconds, and counts are in pulses. After changing one, run `make bench-simulated`:
most trade one kind of clock against another.
"""

from subclockd.timebase.ticks import FASTEST_BPM, PULSES_PER_QUARTER, SLOWEST_BPM, pulse_period

BEAT, BAR = PULSES_PER_QUARTER, 4 * PULSES_PER_QUARTER

# Limits of any clock
SHORTEST_PERIOD = 0.6 * pulse_period(FASTEST_BPM)  # jitter stretches single intervals
LONGEST_PERIOD = 1.3 * pulse_period(SLOWEST_BPM)
SIGMAS = 4.0  # standard deviations; chance goes further about once in three minutes of pulses
FINEST = 0.1e-3  # timestamps are no better than this, however clean a clock looks
COARSEST = 0.1  # no buffer is longer; pulses that stray further are not a clock with noise on it
HISTORY = 4 * BAR + 1  # seven of the longest groove, and its margins

# Playing ahead of the pulses
COAST_PULSES = 3  # how far past the last pulse it is safe to predict
EXACT_COAST = 0.1  # for a clock with exact times; more than is ever planned ahead
LOSS_SECONDS = 0.5  # four pulses at the slowest tempo
REST = 2.5  # periods of silence after a Stop, beyond which the master may have a new phase
BRAKE_LEAD = 1.47  # pulses that notes may be ahead of a slower clock: just within 1.5
SLOWEST_LIKELY = 2.2  # times the period; one longer interval is more likely a gap

# The clock model
FIRST_JITTER = 0.6e-3  # until it is measured: an ordinary USB interface's
SHORTEST_LINE = BEAT  # that a tempo is fitted to
ONE_TEMPO = 1.25  # times the delivery's own noise, around a line

# The lock detector
SOONEST_LOCK = BEAT  # pulses foreseen
LATEST_LOCK = 2 * BAR  # so that it is steady three bars after any change
LOCK_SETTLED = BAR  # locked for this long, the next unlock counts as a first one again
LOCK_MEMORY = 16  # pulses that the error is averaged over
# Mean squared error, in variances of the delivery. Beyond this the model is further out than
# the pulses are; chance gets there about once in 100,000 pulses.
UNLOCK_ERROR = 2.5
LARGEST_ERROR = 6.0  # the most that one pulse counts for: links have long tails

# Outliers
OUTLIERS = 3  # gathered before deciding, as two late pulses may be strays
TEMPO_STEP = 0.4  # of the period; an interval that changes by more may as well be a gap or a burst
INTERVALS_AGREE = 1.5  # gates; the difference of two intervals has the noise of three pulses
NEAR_THE_GATE = 0.6  # of it; a pulse that far off bears out an outlier that follows it
VERIFY_EVERY, VERIFY_MOST = 12, 96  # outliers, after input was lost: any gap must then be certain
CRYSTAL_WANDER = 20e-6  # of a gap's length
WIDEST_MISS = 0.3  # of a pulse; beyond this, most pauses would pass for whole gaps
SAME_TEMPO_SPREAD = 1.5 * SIGMAS  # from the earliest outlier to the latest: two tails, seldom both
IN_STEP = 1.25 * SIGMAS  # a little wider than the gate, as the deviation is itself a measurement
STRAY_IN = 8  # one outlier in this many may be a stray
ONE_PACE = 0.1  # of an interval: a tempo that is still moving is a new tempo too

# Lost pulses
LONGEST_GAP = 30.0  # two crystals can part by half a pulse in not much more
REGULAR_FOR_A_LOSS = 2 * BEAT  # pulses foreseen, before any gap is taken for a loss
REGULAR_FOR_ONE = 72  # for a single pulse; an empty buffer would have come round again by then
ROUGHEST_COUNTABLE = 0.6  # of a pulse; with a wider gate, a gap's length cannot be told
SMOOTH = 0.35e-3  # RMS; a timer's own noise is less
LONGEST_BELIEVED = 8  # pulses added before a gap check; taking back more would be as long a silence
GAP_CHECKS_AT = (12, 20, 48)  # pulses after the gap; the second is within a beat
FALSE_LOSS_CHANCE = 0.08  # that a pause passes for a loss
GROOVE_TELLS = 4  # variances by which a pause must fit the groove better than a loss: two sigmas
LONGEST_PAUSE = 3.0  # a master that rests for longer says Stop
BATCH_MEMORY = 2 * HISTORY  # pulses with no sign of batches, after which it may be another master
BATCH_GAP = 2.5  # batches: a tick, and another for a packet that was sent again

# Groove and delivery analysis
SOONEST_ANALYSIS, LATEST_ANALYSIS = BEAT // 2, 2 * BAR  # pulses from one to the next
NEW_DELIVERY = 2  # times as rough as before: the tempo was learnt with too little allowance
FEWEST_CYCLES = 3  # of a groove; jitter, or two stalls, can repeat once
LEAST_DEPTH = 1.5e-3  # USB frames alone bend a cycle by 1 ms, and nobody hears it
CYCLES_AGREE = 2.0  # times as far apart as noise alone would put two cycles
# Variances of the delivery. To explain more than this is to learn the delivery's own pattern.
EXPLAINED = 1.5
PRICE = 10.0  # variances for each number in a groove; chance explains about one
JOINED_MID_BEAT = 0.6  # of a swing's depth; with less at the song's on-beat, that is not its own

# Kinds of delivery
USB_FRAME = 1e-3
ON_FRAMES = 0.8  # the share of intervals that are whole frames, if it is USB
SHORTEST_BATCH = 1.4 * USB_FRAME  # USB frames are a kind of their own
OFF_TICK = 0.2  # of a batch; pulses that share a tick still leave one after another
MOST_OFF_TICK = 2.5e-3  # however long the batch: the jitter of a link that comes after it
FEWEST_WRAPS = 3  # two could be chance, such as two lost pulses
ONE_TIMER = 0.45  # of a batch; one timer's jitter is 0.41 at most, so more has a second cause
TOOTH_PER_BATCH = 81  # a sawtooth this long needs a whole batch of room, or it bends the tempo
CRYSTALS = 150e-6  # how far two clocks may disagree
TWIN_INTERVAL = 0.4  # of the long interval; batches that alternate one tick with two make 0.5
ROUGH = 1e-3  # RMS; no cable is this bad, so there is a network or a busy computer
NOT_JITTER = 5  # medians, or 3.4 deviations: a tempo jump, a stray pulse or a groove
HOLD_UP = 0.13  # that Wi-Fi may sit on its packets while it scans
QUEUED = 0.5e-3  # less than a message on a DIN cable

# The tempo tracker. The changes of tempo that it expects are a table of their own, in its file.
LATE_STRAY, SECOND_LATE_STRAY = 3e-3, 0.2  # chances; cables and drivers delay single pulses
EARLY_STRAY = 1e-6  # hardly anything makes one early
YOUNG_FIT = 7  # pulses that a new fit gets to prove itself
ESTABLISHED_FITS = 5  # kept beyond that, which bounds the cost of a pulse
HOPELESS_FIT = 1e-12  # of the total weight
NEGLIGIBLE_FIT = 3e-4  # of the leader's weight: it would not move the average
PLAUSIBLE_FIT = 0.02  # of the leader's weight, to be trusted across a gap
CRYSTAL_DRIFT = 5e-7  # of the period, per pulse
JUMP_SIGMAS = 3.0  # a pulse this far out may begin a jump in tempo or phase
MOST_STRAYS = 4  # in a row, before starting afresh
GUESS_SPREAD = 0.002  # of a period that is given, and not measured

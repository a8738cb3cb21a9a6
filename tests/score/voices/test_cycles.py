from hypothesis import given
from hypothesis import strategies as st

from subclockd import MeterMap
from subclockd.score.voices.cycles import BarCycles
from subclockd.timebase.totals import Totals
from tests.support.strategies import meters


@given(meters(), st.integers(1, 12))
def test_the_shortest_cycle_is_found_without_trying_them_all(meter, bars):
    cycles = BarCycles(MeterMap(*meter), Totals.of([bars]))
    assert cycles.shortest() == min(cycles.start(n + 1) - cycles.start(n) for n in range(30))

from tests.support.music import play, voice


def events(text):
    return [(message.tick, message.data.hex()) for message in play(text)]


def test_equal_notes_merge_with_the_highest_velocity_and_longest_gate():
    text = voice("steps = 1; velocity = 10; gate = 0.75; accent = 0")
    text += "[voices.w]\nsteps = 1\nvelocity = 20\naccent = 0"
    assert events(text) == [(0, "903c14"), (2880, "803c00")]


def test_a_note_struck_again_is_released_first_and_not_cut_by_the_old_end():
    assert events(voice("steps = 2; gate = 1.5; accent = 0")) == [
        *((0, "903c60"), (1920, "803c00"), (1920, "903c60"), (4800, "803c00"))
    ]


def test_the_order_at_one_tick():
    text = "[outputs.o]\nclock = true\n" + voice("steps = 2; gate = 1; notes = 9")
    text += "[voices.a]\nsteps = 2\ngate = 1\nnotes = 1\ncc = { 7 = 7 }"
    assert [data for tick, data in events(text) if tick == 1920] == [
        *("f8", "800100", "800900", "b00707", "900960", "900160")
    ]


def test_a_pedal_lane_is_lifted_at_the_end():
    assert events(voice("steps = 1; cc = { 64 = 127 }"))[-1] == (3840, "b04000")

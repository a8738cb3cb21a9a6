"""MIDI messages by name. Channels count from 1, and a controller's is 16 unless it is given."""


def pad_down(number, velocity=127, channel=16):
    return bytes((0x8F + channel, number, velocity))


def pad_up(number, channel=16):
    return bytes((0x7F + channel, number, 0))


def note_on(pitch, velocity=64, channel=1):
    return bytes((0x8F + channel, pitch, velocity))


def note_off(pitch, velocity=0, channel=1):
    return bytes((0x7F + channel, pitch, velocity))


def controller(number, value, channel=16):
    return bytes((0xAF + channel, number, value))


def program_change(number, channel=16):
    return bytes((0xBF + channel, number))

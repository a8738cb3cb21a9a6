"""The piece that `init` writes, and that a box plays until it is given one."""

STARTER = """\
# Try it:   subclockd check FILE,  then  subclockd run FILE
# While it plays, save this file and the change is heard from the next bar.
title = "Five against four"

[clock]
# The drum machine. With no input, subclockd opens a virtual port.
{inputs}
# source = "internal"     # be the master instead, at this tempo:
bpm = {bpm:g}

[outputs.synth]
# The synth. With no port, subclockd opens a virtual one.
{outputs}
cable = "din"             # plan for a 5-pin cable; "usb" if the synth itself is on USB

[voices.five]
steps = 5                 # five even steps
bars = 1                  # in each bar
grid = "exact"            # do not round them to ticks
channel = 1
notes = ["C4", "E4", "G4"]    # one after another; C4 is middle C

[voices.four]
steps = 4
grid = "exact"
channel = 1
notes = "C3"
pattern = "x.xx"          # x is a hit, . is a rest
"""

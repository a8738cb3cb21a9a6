"""Following a clock: a tempo, a groove and a delivery, with plain following as the floor.

arrivals ─▶ follower ─▶ account ─▶ referee ─▶ timeline ─▶ transport
            counts      predicts   trusts it,  the time    the position
                                   or not      of a pulse

`doubt` and `losses` explain pulses that are off their time. `study` keeps the account's groove
and delivery up to date.
"""

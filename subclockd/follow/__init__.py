"""Following a clock: a tempo, a groove and a delivery, with plain following as the floor.

arrivals ─▶ follower ─▶ clock model ─▶ lock detector ─▶ timeline ─▶ transport
            counts      predicts       trusts it, or     the time    the position
                                       not               of a pulse

`outliers` and `losses` explain pulses that are off their time. `analysis` keeps the model's groove
and delivery up to date. `tuning` has every number that was chosen.
"""

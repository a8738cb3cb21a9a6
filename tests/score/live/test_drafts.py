from subclockd.score.live.drafts import checked_table


def test_a_default_is_left_out_of_the_voices_own_table_and_kept_in_a_scenes():
    table = {"steps": 4, "transpose": 0}
    assert (checked_table("base", table), checked_table("x", table)) == ({"steps": 4}, table)

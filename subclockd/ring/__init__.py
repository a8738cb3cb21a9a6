"""The page's large ring: how one voice is shown, and what each touch does to its keys."""

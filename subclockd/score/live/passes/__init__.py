"""The passes that lay a live state over a scene's voices. `layers.py` has their order."""

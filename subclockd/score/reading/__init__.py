"""Reading what is arranged, in tick order: for an output, or for a picture."""

"""What the page asks about files. It runs in a worker, as a file can be huge."""

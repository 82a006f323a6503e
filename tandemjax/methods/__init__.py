"""What to compute: the paper's method, and the fast one with its starts and moves."""

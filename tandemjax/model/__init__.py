"""What is designed: sensors, networks and designs. NumPy only; validation lives here."""

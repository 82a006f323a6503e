"""From labelled readings to a network."""

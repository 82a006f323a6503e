"""Pure JAX: arrays in, arrays out. Each kernel is written for one network, and then mapped.

Axes run in the order sensor, hypothesis, incoming message, bin, outgoing message. Sizes are static
and padded; true lengths and message counts are traced, so that one compilation serves them all.
"""

"""Grids of settings: their axes, where they are computed, and how they are stored."""

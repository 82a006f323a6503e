"""Figures. Matplotlib is imported when one is drawn, and pyplot never, so no display is needed."""

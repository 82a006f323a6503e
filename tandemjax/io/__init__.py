"""Readers for users' files, design files, and the C export."""

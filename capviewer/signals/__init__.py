"""Recordings, derivations, filters and descriptors."""

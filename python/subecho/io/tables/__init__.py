"""Data at single frequencies in text tables."""

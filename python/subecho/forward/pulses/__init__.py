"""Recordings in time, put together from single frequencies."""

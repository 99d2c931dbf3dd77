"""Recordings from files. A reader says what its file states, and `assembly.py` what that means."""

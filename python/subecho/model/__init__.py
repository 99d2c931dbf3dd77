"""Immutable values, each checked once when it is made."""

"""The automatic method: the count, the places and the kinds."""

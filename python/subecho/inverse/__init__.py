"""From data to a scene."""

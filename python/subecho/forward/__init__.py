"""From a scene to data."""

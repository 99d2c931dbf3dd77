"""From columns and variables to measurements, in the same way for every format."""

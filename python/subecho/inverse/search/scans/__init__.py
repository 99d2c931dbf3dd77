"""The search as a scan needs it: one octave of frequencies, and a model that is never exact."""

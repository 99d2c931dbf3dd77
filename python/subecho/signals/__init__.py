"""From a recording to spectra."""

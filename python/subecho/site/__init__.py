"""From many lines to the features of a site, in plan."""

"""Scene files, and the tables in them."""

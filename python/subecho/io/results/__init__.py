"""What an inversion writes: the result, its outlines and its table of obstacles."""

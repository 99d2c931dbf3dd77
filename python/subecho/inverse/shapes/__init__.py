"""What can be fitted: circles, free outlines and stars, with their priors and limits."""

"""From trial obstacles to better ones: prediction, objective, steps and uncertainty."""

"""The waves that probes make in the ground when there is no obstacle."""

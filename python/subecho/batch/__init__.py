"""Many inversions on an executor, in a folder from which a killed run can go on."""

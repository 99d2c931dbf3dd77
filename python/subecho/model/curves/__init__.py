"""Smooth closed curves: the public class, its geometry, and the named shapes."""

"""Gain maps: where each container keeps one, the three ways to state its parameters, and the map that gamut writes."""

"""The steps of reduce: decide whether to fit, export the sRGB picture, and fit a model to it."""

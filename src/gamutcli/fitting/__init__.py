"""Fitting a model to one photo: recipe -> layout -> sampling -> pool -> schedule, on a back end -> quantise."""

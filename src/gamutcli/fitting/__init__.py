"""Fits a model to one photo. `fit.best_model` is the entry point.

The stages, in order:

1. presets.py turns the options into a `TrainConfig`, and byte_budget.py shares out the payload's bytes.
2. problem.py sizes the latent grids, and has samples.py draw a training set and a validation set. loss.py says, for
   each kind of model, how many pixels to draw and what an error costs.
3. meta_init.py gives the starting weights.
4. schedule.py runs the training, whose steps a back end in backends/ takes.
5. fit.py quantises the weights, has validation.py measure the result, and keeps the model only if it helps.
"""

"""The back ends, which take the training steps. Each is a `Trainer`, and select.py chooses between them."""

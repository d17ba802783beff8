"""What runs the training steps. Each back end is a `Trainer`; the schedule that drives them is shared."""

"""reduce, expand, inspect and compare: where files, colour and the model meet. Nothing here prints."""

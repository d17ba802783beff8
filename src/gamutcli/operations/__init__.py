"""reduce, expand, inspect, compare and view: where files, colour and the model meet. Nothing here prints."""

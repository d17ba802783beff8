"""The byte layouts of image files. These know nothing of colour or of what the metadata means."""

"""Finding the model in a file, and applying it. Every operation that reads a reduced file does so here."""

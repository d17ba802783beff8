"""Whether a file that an output replaces can be made again from the input. saving/ keeps it if not."""

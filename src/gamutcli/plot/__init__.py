"""The sheet of `compare --plot`. Only `plot_data` can be imported without matplotlib."""

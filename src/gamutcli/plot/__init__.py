"""The sheet of `compare --plot`. Only `survey` can be imported without matplotlib."""

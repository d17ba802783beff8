"""The sheet that `compare --plot` draws. Only `data.py` can be imported without matplotlib."""

"""Converts many photos: finds them, plans the work, and runs it in local processes or on a cluster.

`plan.py` makes a `Job` (`job.py`) of each photo that `search.py` finds, unless `resume.py` judges its output to be up
to date. An executor from `local.py` or `cluster.py` then runs the jobs. Nothing here prints.
"""

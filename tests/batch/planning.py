"""Plans batches of files that need not be photos."""

from pathlib import Path

from gamutcli.batch.plan import plan_batch
from gamutcli.operations.options import ExpandOptions, ReduceOptions


def touch(*names):
    for path in map(Path, names):
        path.parent.mkdir(parents=True, exist_ok=True)
        path.write_text("something")


def plan_of(*inputs, out_dir="out", recursive=True, update=False, operation="reduce", **options):
    chosen = (ReduceOptions if operation == "reduce" else ExpandOptions)(**options)
    return plan_batch(chosen, [Path(name) for name in inputs], Path(out_dir), recursive=recursive, update=update)


def planned(*inputs, **options):
    return {job.source.as_posix(): job.output.as_posix() for job in plan_of(*inputs, **options).jobs}

"""Plans batches of files that need not be photos."""

from pathlib import Path

from gamutcli.batch.plan import plan_batch
from gamutcli.operations.options import ExpandOptions, FolderOptions, ReduceOptions


def touch(*names):
    for path in map(Path, names):
        path.parent.mkdir(parents=True, exist_ok=True)
        path.write_text("something")


def plan_of(*inputs, out_dir="out", recursive=True, operation="reduce", **options):
    many = {name: options.pop(name) for name in ("update", "suffix", "exclude") if name in options}
    chosen = (ReduceOptions if operation == "reduce" else ExpandOptions)(**options)
    return plan_batch(
        chosen, list(map(Path, inputs)), FolderOptions(out_dir=Path(out_dir), recursive=recursive, **many)
    )


def planned(*inputs, **options):
    return {job.source.as_posix(): job.output.as_posix() for job in plan_of(*inputs, **options).jobs}

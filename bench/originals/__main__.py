"""Check a folder of the originals in bench/originals/sources.tsv, and render them as 16-bit ProPhoto TIFFs."""

import argparse
import io
from collections.abc import Sequence
from pathlib import Path, PurePosixPath

import numpy as np
import tifffile

from bench.originals.decode import decode
from bench.originals.look import developed, made_vivid
from bench.originals.sources import LIST, Original, files_by_checksum, read_sources
from gamutcli.colour.icc import icc_bytes
from gamutcli.colour.spaces import PROPHOTO
from gamutcli.saving.atomic import atomic_output


def main(argv: Sequence[str] | None = None) -> None:
    parser = argparse.ArgumentParser(prog="python -m bench.originals", description=__doc__)
    parser.add_argument("originals", type=Path, help="a folder; files are known by their checksums, not their names")
    parser.add_argument("photos", type=Path, help="gets bench/, train/ and raw/; photos that are there already stay")
    parser.add_argument("--only", nargs="+", metavar="NAME", help="these photos alone")
    parser.add_argument("--sources", type=Path, default=LIST, help="another list")
    options = parser.parse_args(argv)
    sources = read_sources(options.sources)
    if unknown := set(options.only or ()) - {source.name for source in sources}:
        parser.error(f"{options.sources} does not list {', '.join(sorted(unknown))}")
    if not options.originals.is_dir():
        parser.error(f"{options.originals} is not a folder")
    files, missing = files_by_checksum(options.originals), []
    for source in (source for source in sources if not options.only or source.name in options.only):
        output = options.photos / source.folder / f"{source.name}.tif"
        if source.sha256 not in files:
            missing.append(f"{source.name}: missing or changed; get {source.path} from {source.origin}")
        elif not output.exists():
            render(source, files[source.sha256], output)
            print(output, flush=True)
    if missing:
        raise SystemExit("\n".join(missing))


def render(source: Original, original: Path, output: Path) -> None:
    try:
        linear = decode(original, PurePosixPath(source.path).suffix)
    except ModuleNotFoundError as error:
        raise SystemExit(f"{original}: reading it needs {error.name}; `make render-photos` installs that") from None
    linear = developed(linear, source.development) if source.development else made_vivid(linear)
    codes, tiff = np.rint(PROPHOTO.curve.encode(linear) * 65535).astype(np.uint16), io.BytesIO()
    profile = icc_bytes(PROPHOTO)
    tifffile.imwrite(
        tiff, codes, photometric="rgb", compression="zlib", predictor=True, iccprofile=profile, metadata=None
    )
    output.parent.mkdir(parents=True, exist_ok=True)
    with atomic_output(output, overwrite=False) as stream:
        stream.write(tiff.getbuffer())


if __name__ == "__main__":
    main()

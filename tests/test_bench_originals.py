import hashlib
from collections import Counter

import imagecodecs
import numpy as np
import pytest
import tifffile

from bench.originals.__main__ import main
from bench.originals.sources import LIST, files_by_checksum, read_sources
from tests.support.shared import shared_path


def test_the_list_holds_the_three_sets():
    sources = read_sources()
    assert Counter(source.folder for source in sources) == {"bench": 10, "train": 26, "raw": 3}
    assert len({source.sha256 for source in sources}) == len({source.name for source in sources}) == len(sources)


def test_the_checksums_are_those_of_the_originals():
    found = files_by_checksum(shared_path("photos", "originals"))
    assert {path.stem: checksum for checksum, path in found.items()} == {s.name: s.sha256 for s in read_sources()}


def test_a_changed_original_is_named_and_the_others_are_rendered(tmp_path):
    (originals := tmp_path / "originals").mkdir()
    grey = imagecodecs.rgbe_encode(np.full((8, 16, 3), 4, np.float32))
    (originals / "any name").write_bytes(grey)
    (originals / "changed.hdr").write_bytes(grey + b"\0")
    lines = [LIST.read_text(encoding="utf-8").splitlines()[0]]
    for name, data in (("grey", grey), ("changed", b"other")):
        lines.append(f"{name}\ttrain\tsomewhere\t{name}.hdr\t{hashlib.sha256(data).hexdigest()}\t0\t1\t1.5\tCC0-1.0\t")
    (tmp_path / "list.tsv").write_text("\n".join(lines))
    with pytest.raises(SystemExit, match=r"^changed: missing or changed; get changed\.hdr from somewhere$"):
        main([str(originals), str(tmp_path / "photos"), "--sources", str(tmp_path / "list.tsv")])
    [rendered] = (tmp_path / "photos" / "train").iterdir()
    # Exposure puts a flat scene at 0.17, just under the 0.18 that the curve takes to 0.22.
    assert (tifffile.imread(rendered) / 65535) ** 1.8 == pytest.approx(0.2103, abs=1e-4)

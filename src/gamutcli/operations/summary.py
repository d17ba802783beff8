"""Compare two files cheaply: whether they show one photo, and whether one has metadata that the other lacks."""

from collections.abc import Iterator
from dataclasses import dataclass

import numpy as np

from gamutcli.arrays import Floats
from gamutcli.colour.profiles import transfer_of
from gamutcli.colour.spaces import SRGB, out_of_gamut
from gamutcli.files import ImageFile, Metadata
from gamutcli.files.gain_maps.parameters import GainMap
from gamutcli.files.metadata import exif_tags, iptc
from gamutcli.files.stamp import CAMERA_TAGS, CAPTURE_TAGS, capture_code
from gamutcli.pixels.picture import Size

CELLS, SAMPLES = 32, 8  # The thumbnail's side, and the rows and columns that are read for each of its cells.
SAME_LEVELS = 4 / 255  # The most that compression and scaling change a cell.
# The correlation of two thumbnails' gradients. On the training photos, a stop of exposure or a change of contrast,
# saturation or white balance left at least 0.94, and no two different photos reached 0.61.
SAME_EDGES = 0.9

# These say nothing of the photo: gamut's writers add them, or an editor rewrites them whenever it saves the master.
ROUTINE_TAGS = {exif_tags.EXIF_VERSION, exif_tags.SOFTWARE, 0x132, 0x9010, 0x9290}  # The last three date a save.
ROUTINE_PROPERTIES = {"ModifyDate", "MetadataDate", "CreatorTool"}
ROUTINE_NAMESPACES = (
    "http://ns.adobe.com/xap/1.0/mm",
    "http://ns.adobe.com/camera-raw-settings",
    "http://darktable.sf.net",
)


@dataclass(frozen=True, eq=False)
class Summary:
    """The little that is needed to recognise a file's photo, so that its pixels need not stay in memory."""

    size: Size
    thumbnail: Floats  # As an ordinary sRGB export would show it.
    metadata: Metadata
    out_of_gamut: float  # The share of the sampled pixels that lie outside sRGB.
    payloads: list[str]
    may_be_hdr: bool

    @classmethod
    def of(cls, file: ImageFile, metadata: Metadata) -> "Summary":
        opaque = file.picture.on_white()
        samples = opaque.profile.to_linear_srgb(opaque.sampled(CELLS * SAMPLES))
        cells = samples.clip(0, 1).reshape(CELLS, SAMPLES, CELLS, SAMPLES, 3).mean((1, 3))
        share, payloads = float(out_of_gamut(samples).mean()), [copy.text for copy in file.payloads]
        may_be_hdr = isinstance(file.gain_map, GainMap) or file.has_floats or transfer_of(file.profile) is not None
        return cls(file.picture.size, SRGB.curve.encode(cells), metadata, share, payloads, may_be_hdr)

    def resembles(self, other: "Summary") -> bool:
        """Whether both show the same photo, at any size and in any tones. A crop or a turn counts as another."""
        (width, height), (other_width, other_height) = self.size, other.size
        if abs(width * other_height - height * other_width) > max(
            *self.size, *other.size
        ):  # More than rounding explains.
            return False
        if np.abs(self.thumbnail - other.thumbnail).max() <= SAME_LEVELS:
            return True
        ours, theirs = _gradients(self.thumbnail), _gradients(other.thumbnail)
        return bool(ours @ theirs > SAME_EDGES * np.linalg.norm(ours) * np.linalg.norm(theirs))


def is_other_exposure(code: object, metadata: Metadata, other: Metadata) -> bool:
    """Whether two files have different cameras or times of capture.

    `code` is the first file's, from its stamp, which remembers the exposure even where `metadata` was left out.
    """
    if isinstance(code, int):
        return capture_code(other) not in (None, code)
    ours, theirs = _capture(metadata), _capture(other)
    return any(ours[name] != theirs[name] for name in ours.keys() & theirs.keys())


def _capture(metadata: Metadata) -> dict[int, bytes]:
    """Return the tags that say when the photo was taken, and with what."""
    tags = {**metadata.image_tags, **metadata.exif_tags}
    return {code: tags[code].data.strip(b"\0 ") for code in (*CAMERA_TAGS, *CAPTURE_TAGS) if code in tags}


def statements(metadata: Metadata) -> set[tuple[object, object]]:
    """Return the metadata as pairs of a name and a value, in a form that does not depend on the container."""
    tags = {**metadata.image_tags, **metadata.exif_tags}
    note = tags.pop(exif_tags.MAKER_NOTE, None)  # Only its presence counts, as no-location blanks parts of it.
    texts = [*metadata.comments, *(text.value.encode() for text in metadata.texts)]
    texts += [metadata.user_comment.text] if metadata.user_comment else []
    return {
        *((code, tag.data) for code, tag in tags.items() if code not in ROUTINE_TAGS),
        *([("MakerNote", True)] if note else []),
        *((("GPS", code), tag.data) for code, tag in metadata.gps_tags.items() if code != exif_tags.GPS_VERSION),
        *(dataset for dataset in iptc.parse(metadata.iptc)[0] if dataset.name[1] and dataset.name[0] != 1),
        *((("Photoshop", number), value) for number, value in metadata.resources.items()),
        *(("text", text.rstrip(b"\0")) for text in texts),
        *_xmp_statements(metadata.xmp),
    }


def _xmp_statements(packet: bytes) -> Iterator[tuple[object, object]]:
    if not packet:
        return
    from gamutcli.files.metadata import xmp  # The XML parser is slow to import.

    for item in xmp.Packet(packet).properties():
        namespace, name = xmp.name_of(item)
        if name not in ROUTINE_PROPERTIES and not namespace.startswith(ROUTINE_NAMESPACES):
            values = [(node.nodeValue or "").strip() for node in xmp.text_nodes(item)]
            yield from (((namespace, name), value) for value in values if value)


def _gradients(thumbnail: Floats) -> Floats:
    return np.concatenate([np.diff(thumbnail, axis=axis).ravel() for axis in (0, 1)])

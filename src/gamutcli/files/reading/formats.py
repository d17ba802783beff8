"""Tell a file's format by its content."""

import re

from gamutcli.errors import InputError
from gamutcli.files.containers import ifd, png
from gamutcli.files.containers.source import damaged
from gamutcli.files.reading.decoded import refuse_raw, unsupported

EXPORT_SUFFIXES = frozenset({".jpg", ".jpeg", ".jpe", ".jfif", ".png"})
_MASTER_SUFFIXES = {".tif", ".tiff", ".avif", ".jxl", ".heic", ".heif", ".hif", ".psd", ".psb", ".webp", ".exr"}
IMAGE_SUFFIXES = EXPORT_SUFFIXES | _MASTER_SUFFIXES
SNIFF_BYTES = 256

SIGNATURES = {
    "jpeg": (b"\xff\xd8\xff",),
    "png": (png.SIGNATURE,),
    "tiff": ifd.SIGNATURES,
    "psd": (b"8BPS",),
    "exr": (b"v/1\x01",),
    "jxl": (b"\xff\x0a", b"\0\0\0\x0cJXL \r\n\x87\n"),
}
BRANDS = {"avif": {b"avif", b"avis"}, "heic": {b"heic", b"heix", b"heim", b"heis", b"hevc", b"hevx", b"mif1"}}
# Raw files that pass for TIFF are told by their tags. CR2, IIQ and those of Canon's EOS-1D and 1Ds have a mark
# where a TIFF may have its first pixels.
RAW_SIGNATURE = re.compile(
    rb"FUJIFILMCCD-RAW|IIRO|IIRS|MMOR|IIU\0|FOVb|\0MRM|....ftypcrx |II....HEAPCCDR"
    rb"|II\*\0\x10\0\0\0CR\x02\0|II\*\0....IIII.waR|MM\0\*....MMMMRaw|(?:II\*\0|MM\0\*)....\xba\xb0\xac\xbb",
    re.DOTALL,
)
# For each format that is refused by name: the offset of its signature, and the signature.
UNSUPPORTED = {
    "GIF": (0, b"GIF8"),
    "Radiance HDR": (0, b"#?R"),
    "JPEG 2000": (4, b"jP  "),
    "PDF": (0, b"%PDF"),
}


def is_picture(start: bytes) -> bool:
    """Whether the file starts as some kind of picture does, supported or not."""
    supported = ((0, magic) for signatures in SIGNATURES.values() for magic in signatures)
    known = (*supported, (4, b"ftyp"), (1, b"PNG"), (8, b"WEBP"), *UNSUPPORTED.values())
    return bool(RAW_SIGNATURE.match(start)) or any(start.startswith(magic, offset) for offset, magic in known)


def format_of(start: bytes) -> str:
    """Return the format's name, which is also that of its reader's module. Raise InputError if it has no reader."""
    if not start:
        raise InputError("the file is empty; copy or export it again")
    if RAW_SIGNATURE.match(start):
        raise refuse_raw()
    if start.startswith(png.SIGNATURE) and start.startswith(b"CgBI", 12):
        raise unsupported("Apple's CgBI variant of PNG")
    if start.startswith(b"\xff\xd8\xff\xf7"):
        raise unsupported("JPEG-LS")
    for name, signatures in SIGNATURES.items():
        if start.startswith(signatures):
            return name
    if start.startswith(b"RIFF") and start.startswith(b"WEBP", 8):
        return "webp"
    if start.startswith(b"ftyp", 4):
        brands = {start[at : at + 4] for at in range(8, min(int.from_bytes(start[:4]), len(start)), 4)}
        for name, known in BRANDS.items():
            if brands & known:
                return name
    if start.startswith(b"PNG", 1):
        raise damaged("the PNG signature is wrong")
    for name, (offset, magic) in UNSUPPORTED.items():
        if start.startswith(magic, offset):
            raise InputError(f"{name} files are not supported; export a 16-bit TIFF or PNG")
    raise InputError("this is not a TIFF, PNG, JPEG, PSD, WebP, AVIF, JPEG XL or HEIC file; export it as one of those")

"""Builds an AVIF with a gain map, which none of the installed libraries can write."""

import struct

import imagecodecs

from gamutcli.files.containers.boxes import Items

PICTURE, MAP, TONE_MAP = 1, 2, 3


def box(kind, *parts):
    return struct.pack(">I4s", 8 + sum(map(len, parts)), kind) + b"".join(parts)


def with_gain_map(picture, samples, iso_block, turns=0):
    """Return an AVIF whose picture, but not its map, is marked as rotated by this many quarter turns."""
    coded = [Items(bytes(imagecodecs.avif_encode(each, level=100))).first_coded(1 << 20) for each in (picture, samples)]
    properties = [[box(*each) for each in found] for found, _ in coded]
    properties[0] += [box(b"irot", bytes([turns]))]
    properties.append([box(b"ispe", struct.pack(">4xII", *picture.shape[1::-1]))])
    contents = [coded[0][1], coded[1][1], b"\0" + iso_block]
    entries, links, places, index, offset = [], b"", b"", 1, 0
    for item, kind, own, content in zip((1, 2, 3), (b"av01", b"av01", b"tmap"), properties, contents, strict=True):
        entries.append(box(b"infe", struct.pack(">B2xBH2x4sx", 2, item == MAP, item, kind)))
        essential = [0x80 * (each[4:8] in (b"av1C", b"irot")) for each in own]
        links += struct.pack(">HB", item, len(own)) + bytes(index + at | flag for at, flag in enumerate(essential))
        places += struct.pack(">HH2xHII", item, 1, 1, offset, len(content))
        index, offset = index + len(own), offset + len(content)
    return box(b"ftyp", b"avif", bytes(4), b"avifmif1miaftmap") + box(
        b"meta",
        bytes(4),
        box(b"hdlr", bytes(8), b"pict", bytes(13)),
        box(b"pitm", struct.pack(">4xH", PICTURE)),
        box(b"iloc", struct.pack(">B3xBxH", 1, 0x44, 3), places),
        box(b"iinf", struct.pack(">4xH", 3), *entries),
        box(b"iref", bytes(4), box(b"dimg", struct.pack(">4H", TONE_MAP, 2, PICTURE, MAP))),
        box(
            b"iprp",
            box(b"ipco", *(each for own in properties for each in own)),
            box(b"ipma", struct.pack(">4xI", 3), links),
        ),
        box(b"idat", *contents),
    )

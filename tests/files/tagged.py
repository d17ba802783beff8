"""Metadata to put in a file, and what should become of it."""

import io

import numpy as np
from PIL import Image, ImageOps

from gamutcli.files.metadata.exif_tags import ARTIST
from tests.files.pictures import pillow_file

XMP = (
    b'<x:xmpmeta xmlns:x="adobe:ns:meta/"><rdf:RDF xmlns:rdf="http://www.w3.org/1999/02/22-rdf-syntax-ns#">'
    b'<rdf:Description xmlns:xmp="http://ns.adobe.com/xap/1.0/" xmp:Label="Keeper"/></rdf:RDF></x:xmpmeta>'
)


def exif_with(orientation):
    exif = Image.Exif()
    exif[0x112], exif[ARTIST] = orientation, "Ansel"
    return exif


def turned(pixels, orientation):
    """Return the pixels as Pillow shows them under this EXIF orientation."""
    return np.asarray(
        ImageOps.exif_transpose(Image.open(io.BytesIO(pillow_file(pixels, "PNG", exif=exif_with(orientation)))))
    )


def assert_has_metadata(photo):
    assert photo.metadata.image_tags[ARTIST].data == b"Ansel\0" and b"Keeper" in photo.metadata.xmp

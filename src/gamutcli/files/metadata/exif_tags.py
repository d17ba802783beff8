"""Which EXIF and TIFF tags are carried over (CIPA DC-008, TIFF/EP). A tag in none of these lists draws a warning."""

from collections.abc import Iterable

DESCRIPTION, MAKE, MODEL, ORIENTATION = 0x10E, 0x10F, 0x110, 0x112
X_RESOLUTION, Y_RESOLUTION, RESOLUTION_UNIT = 0x11A, 0x11B, 0x128
SOFTWARE, ARTIST, YCBCR_POSITIONING, COPYRIGHT = 0x131, 0x13B, 0x213, 0x8298
EXIF_DIRECTORY, GPS_DIRECTORY, INTEROP_DIRECTORY = 0x8769, 0x8825, 0xA005
EXIF_VERSION, COMPONENTS, SUBJECT_AREA, MAKER_NOTE, USER_COMMENT = 0x9000, 0x9101, 0x9214, 0x927C, 0x9286
FLASHPIX_VERSION, COLOUR_SPACE, PIXEL_WIDTH, PIXEL_HEIGHT = 0xA000, 0xA001, 0xA002, 0xA003
FOCAL_PLANE_X, FOCAL_PLANE_Y, SUBJECT_LOCATION, PHOTOGRAPHER = 0xA20E, 0xA20F, 0xA214, 0xA437
GPS_VERSION, INTEROP_INDEX = 0, 1
TIFF_XMP, TIFF_IPTC, TIFF_PHOTOSHOP, TIFF_ICC = 700, 33723, 34377, 34675
WINDOWS_TEXTS, WINDOWS_AUTHOR = range(0x9C9B, 0x9CA0), 0x9C9D  # Title, comment, author, keywords, subject; UTF-16.

# The tags that describe the photograph, by the directory in which they belong.
IMAGE_TAGS = frozenset(
    (
        *(0x10D, DESCRIPTION, MAKE, MODEL, 0x11D),  # Document name, page name.
        *(0xB, SOFTWARE, 0x132, ARTIST, 0x13C, COPYRIGHT, 0x800D),  # Processing software, date, computer, image ID.
        *(0x4746, 0x4749, *WINDOWS_TEXTS),  # Windows' ratings.
        *(0xC614, 0xC615, 0xC62F, 0xC630, 0xC6D2, 0xC6D3),  # DNG's camera, serial number and lens; Panasonic's titles.
        *(0xC68B, 0xC789, 0xC7A1),  # DNG's original file name, reel name and camera label.
    )
)
EXIF_TAGS = frozenset(
    (
        *(0x829A, 0x829D, 0x8822, 0x8824, 0x8827, 0x882B, *range(0x8830, 0x8836)),  # Exposure and sensitivity.
        *(EXIF_VERSION, 0x882A, 0x9003, 0x9004, *range(0x9010, 0x9013), *range(0x9290, 0x9293)),  # Dates and times.
        *(*range(0x9201, 0x920B), SUBJECT_AREA, *range(0x9400, 0x9406)),  # Metering, flash, focal length, surroundings.
        *range(0x9211, 0x9214),  # Image number, security classification, history.
        *(0xA004, 0xA20B, *range(0xA20E, 0xA211), SUBJECT_LOCATION, 0xA215, 0xA217, 0xA300, 0xA301),  # Sensor, scene.
        *(*range(0xA401, 0xA40B), 0xA40C, 0xA420),  # Camera settings, unique ID.
        *(*range(0xA430, 0xA43D), 0xA460, 0xA461),  # Owner, body, lens, title, credits, composite.
        *(*range(0xFDE8, 0xFDEB), *range(0xFE4C, 0xFE59)),  # Camera Raw's owner, serial number, lens and settings.
    )
)
GPS_TAGS = frozenset(range(0x20))
# TIFF/EP's numbers for tags that EXIF has too: flash energy, focal plane resolution, exposure index, sensing method.
RENUMBERED = {code: code + 0x1000 for code in (0x920B, 0x920E, 0x920F, 0x9210, 0x9215, 0x9217)}

# These are dropped silently, because they describe how the input stored its pixels, or are read in another way.
NOT_COPIED = frozenset(
    (
        *(*range(0xFE, 0x216), 0x22F, 1, 2, *range(0x1000, 0x1003)),  # The rest of TIFF 6.0; interoperability.
        *(EXIF_DIRECTORY, GPS_DIRECTORY, INTEROP_DIRECTORY, MAKER_NOTE, USER_COMMENT),
        *(TIFF_XMP, TIFF_IPTC, TIFF_PHOTOSHOP, TIFF_ICC),
        *(COMPONENTS, 0x9102, FLASHPIX_VERSION, COLOUR_SPACE, PIXEL_WIDTH, PIXEL_HEIGHT, 0xA500),  # Bit rate, gamma.
        *(*range(0x80E3, 0x80E7), 0x828D, 0x828E, 0xA302, 0x9216),  # SGI's layout, colour filters, TIFF/EP's version.
        *(0x301, 0x303, *range(0x5090, 0x5092), *range(0x5100, 0x5114)),  # GDI+'s gamma, tables and pixel units.
        *(0x935C, 0xC44F, 0xC4A5, 0xEA1C, 0xEA1D),  # Photoshop's layers and notes, print settings, Windows' padding.
        *range(0xC612, 0xC7B6),  # The rest of DNG: how to develop the raw file.
    )
)


def names_of(codes: Iterable[int], gps: bool = False) -> list[str]:
    from PIL.ExifTags import GPSTAGS, TAGS

    return [(GPSTAGS if gps else TAGS).get(code, f"{'GPS ' * gps}0x{code:04X}") for code in sorted(codes)]

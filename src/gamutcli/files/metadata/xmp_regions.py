"""Update the XMP that points into a picture: MWG, ACDSee, Microsoft and IPTC regions, EXIF's subject, and GPano."""

import math
from collections.abc import Iterable
from xml.dom.minidom import Element

from gamutcli.files.metadata.geometry import Transform
from gamutcli.files.metadata.xmp import Packet, Property, fields, members, name_of, remove, set_text, text_of

EXIF = "http://ns.adobe.com/exif/1.0"
PANORAMA = "http://ns.google.com/photos/1.0/panorama"
Fields = dict[str, Property]


def move(packet: Packet, transform: Transform) -> list[str]:
    """Map every region in the packet through `transform`. Remove invalid properties, and return their names."""
    lost = []
    for item in packet.properties():
        try:
            _move(item, transform)
        except (ValueError, KeyError):
            lost.append(item.nodeName or "")
            remove(item)
    focal_plane = {name: item for item in packet.properties() if (name := name_of(item)[1]).startswith("FocalPlane")}
    if (across := focal_plane.get("FocalPlaneXResolution")) and (down := focal_plane.get("FocalPlaneYResolution")):
        texts = transform.axes(text_of(across), text_of(down))
        for item, text, scale in zip((across, down), texts, transform.scales, strict=True):
            numerator, slash, denominator = text.partition("/")
            if numerator.isdecimal() and len(numerator) < 20:
                set_text(item, f"{round(int(numerator) * scale)}{slash}{denominator}")
    return lost


def _move(item: Property, transform: Transform) -> None:
    namespace, name = name_of(item)
    if namespace == EXIF and name in ("SubjectArea", "SubjectLocation"):
        _store(members(item), transform.subject([round(_number(member)) for member in members(item)]))
    elif namespace == PANORAMA and name.endswith("Pixels"):  # These describe the upright picture.
        scale = transform.scales[0 if "Width" in name or "Left" in name else 1]
        _store([item], [round(_number(item) * scale)])
    elif name == "Regions" and "RegionList" in (regions := _fields(item)):
        _move_areas(regions, transform)
    elif name == "RegionInfo" and "Regions" in (info := _fields(item)):
        for region in map(_fields, members(info["Regions"])):
            if rectangle := region.get("Rectangle"):
                left, top, width, height = map(float, text_of(rectangle).split(","))
                set_text(rectangle, ", ".join(map(_format, transform.box(left, top, width, height, False))))
    elif name == "ImageRegion":
        for region in map(_fields, members(item)):
            if "RegionBoundary" in region:
                _move_boundary(_fields(region["RegionBoundary"]), transform)


def _move_areas(regions: Fields, transform: Transform) -> None:
    """Map MWG's or ACDSee's areas, which are given by their centres, in the picture as it is stored."""
    if size := _fields(regions.get("AppliedToDimensions")):
        width, height = _number(size["w"]), _number(size["h"])
        if transform.orientation >= 5 and (width - height) * (transform.after[0] - transform.after[1]) > 0:
            return  # The writer measured the upright picture.
        _store([size["w"], size["h"]], [round(side) for side in transform.extent(width, height, True)])
    for region in map(_fields, members(regions["RegionList"])):
        for area in (_fields(item) for name, item in region.items() if name.endswith("Area")):
            in_pixels = "unit" in area and text_of(area["unit"]) == "pixel"
            _store([area["x"], area["y"]], transform.point(_number(area["x"]), _number(area["y"]), in_pixels))
            if "w" in area and "h" in area:
                _store([area["w"], area["h"]], transform.extent(_number(area["w"]), _number(area["h"]), in_pixels))
            if "d" in area and in_pixels:
                _store([area["d"]], [_number(area["d"]) * transform.scales[0]])


def _move_boundary(boundary: Fields, transform: Transform) -> None:
    """Map an IPTC boundary. A rectangle is given by its corner, and a relative radius is a fraction of the width."""
    in_pixels = "rbUnit" in boundary and text_of(boundary["rbUnit"]) == "pixel"
    if "rbW" in boundary:
        items = [boundary[name] for name in ("rbX", "rbY", "rbW", "rbH")]
        left, top, width, height = map(_number, items)
        _store(items, transform.box(left, top, width, height, in_pixels))
        return
    for point in map(_fields, members(boundary["rbVertices"])) if "rbVertices" in boundary else [boundary]:
        _store([point["rbX"], point["rbY"]], transform.point(_number(point["rbX"]), _number(point["rbY"]), in_pixels))
    if radius := boundary.get("rbRx"):
        to_fraction = 1 if in_pixels else transform.before[0] / transform.after[0]
        _store([radius], [_number(radius) * transform.scales[0] * to_fraction])


def _fields(structure: Property | None) -> Fields:
    return {name_of(item)[1]: item for item in fields(structure)} if isinstance(structure, Element) else {}


def _number(item: Property) -> float:
    value = float(text_of(item))
    if not math.isfinite(value) or abs(value) > 2**32:
        raise ValueError("not a coordinate")
    return value


def _format(value: float) -> str:
    return f"{round(value, 6) + 0:f}".rstrip("0").rstrip(".")


def _store(items: Iterable[Property], values: Iterable[float]) -> None:
    for item, value in zip(items, values, strict=True):
        set_text(item, _format(value))

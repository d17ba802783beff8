"""Read and write Adobe's gain-map XMP (`hdrgm`), which Ultra HDR uses too, and Google's directory of pictures."""

from gamutcli.files.gain_maps.parameters import damaged_map
from gamutcli.files.metadata.xmp import PACKET, RDF, Packet, edited, members, name_of, text_of
from gamutcli.hdr.gain import GainParameters, Triple

NAMESPACE = "http://ns.adobe.com/hdr-gain-map/1.0/"
CONTAINER = "http://ns.google.com/photos/1.0/container/"
DEFAULTS = {"GainMapMin": 0, "Gamma": 1, "OffsetSDR": 1 / 64, "OffsetHDR": 1 / 64, "HDRCapacityMin": 0}


def properties_in(packet: bytes, namespace: str) -> dict[str, list[str]]:
    """Return each property in this namespace as a list: its value, or its array's members. Raises UnusableMapError."""
    try:
        items = [item for item in Packet(packet).properties() if name_of(item)[0] == namespace.rstrip("/")]
    except ValueError:
        raise damaged_map() from None
    return {name_of(item)[1]: list(map(text_of, members(item))) or [text_of(item)] for item in items}


def parse(packet: bytes) -> GainParameters:
    """Read the parameters from the gain map's own XMP. Raises UnusableMapError."""
    found = {name: [str(value)] for name, value in DEFAULTS.items()} | properties_in(packet, NAMESPACE)

    def triple(name: str) -> Triple:
        red, green, blue = map(float, found[name] * 3 if len(found[name]) == 1 else found[name])
        return red, green, blue

    try:
        gains = triple("GainMapMin"), triple("GainMapMax"), triple("Gamma")
        found.setdefault("HDRCapacityMax", [str(max(gains[1]))])
        low, high = triple("HDRCapacityMin")[0], triple("HDRCapacityMax")[0]
        if found.get("BaseRenditionIsHDR", [""])[0].lower() == "true":
            return GainParameters(high, low, *gains, triple("OffsetHDR"), triple("OffsetSDR"))
        return GainParameters(low, max(low, high), *gains, triple("OffsetSDR"), triple("OffsetHDR"))
    except (KeyError, ValueError):
        raise damaged_map() from None


def encode(parameters: GainParameters) -> bytes:
    """Return the gain map's XMP, for an SDR base. All channels share one value, as libultrahdr refuses arrays."""
    values = {
        "GainMapMin": parameters.gain_min[0],
        "GainMapMax": parameters.gain_max[0],
        "Gamma": parameters.gamma[0],
        "OffsetSDR": parameters.base_offset[0],
        "OffsetHDR": parameters.alternate_offset[0],
        "HDRCapacityMin": parameters.base_headroom,
        "HDRCapacityMax": parameters.alternate_headroom,
    }
    numbers = "".join(f' hdrgm:{name}="{value:.14g}"' for name, value in values.items())
    return _packet(numbers + ' hdrgm:BaseRenditionIsHDR="False"')


def announce(users_packet: bytes, map_bytes: int) -> bytes:
    """Return the picture's XMP, which may start empty, with a note that a gain map of this size follows the picture."""
    items = "".join(
        f'<rdf:li rdf:parseType="Resource"><Container:Item {item} Item:Mime="image/jpeg"/></rdf:li>'
        for item in ('Item:Semantic="Primary"', f'Item:Semantic="GainMap" Item:Length="{map_bytes}"')
    )
    announcement = _packet(
        f' xmlns:Container="{CONTAINER}" xmlns:Item="{CONTAINER}item/"',
        f"<Container:Directory><rdf:Seq>{items}</rdf:Seq></Container:Directory>",
    )
    return edited(users_packet, lambda packet: packet.absorb(Packet(announcement))) or announcement


def _packet(attributes: str, content: str = "") -> bytes:
    description = f'<rdf:Description rdf:about="" xmlns:hdrgm="{NAMESPACE}" hdrgm:Version="1.0"{attributes}>'
    graph = f'<rdf:RDF xmlns:rdf="{RDF}">{description}{content}</rdf:Description></rdf:RDF>'
    return PACKET.format(f'<x:xmpmeta xmlns:x="adobe:ns:meta/">{graph}</x:xmpmeta>').encode()

"""Numbers with units, as options take them and as results show them."""

import re

from gamutcli.errors import UsageError

BYTE_UNITS = {"": 1, "b": 1, "k": 1000, "kb": 1000, "kib": 1024, "m": 1000**2, "mb": 1000**2, "mib": 1024**2}
PIXEL_UNITS = {"": 1, "m": 1000**2, "mp": 1000**2, "g": 1000**3, "gp": 1000**3}


def parse_amount(flag: str, example: str, text: str | int) -> int:
    """Pixels if the example is in MP, and otherwise bytes. A default is a number already."""
    units, what = (PIXEL_UNITS, "a number of pixels") if example.endswith("MP") else (BYTE_UNITS, "a size")
    found = re.fullmatch(r"(\d{1,15}(?:\.\d*)?|\.\d+) *([a-z]*)", str(text).strip().lower())
    amount = round(float(found[1]) * units.get(found[2], 0)) if found else 0
    if amount < 1:
        raise UsageError(f"{text!r} is not {what}; write it like {flag} {example}")
    return amount


def size(count: int) -> str:
    if count < 1000:
        return f"{count} bytes"
    return f"{count / 1e3:.1f} KB" if count < 999_950 else f"{count / 1e6:.1f} MB"


def percent(share: float) -> str:
    return "under 0.1%" if 0 < share < 0.0005 else f"{share:.1%}"


def duration(seconds: float) -> str:
    if seconds < 60:
        return f"{seconds:.1f} s"
    hours, minutes = divmod(int(seconds) // 60, 60)
    return f"{hours} h {minutes} min" if hours else f"{minutes} min {int(seconds) % 60} s"

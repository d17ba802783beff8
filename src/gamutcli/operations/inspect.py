"""What a file's model is, and whether it can still be used."""

from contextlib import suppress

from gamutcli.errors import NoModelError
from gamutcli.files import MAX_PIXELS, Photo
from gamutcli.model.payload import Payload
from gamutcli.operations import arguments
from gamutcli.operations.arguments import PathLike
from gamutcli.operations.restoring.as_written import open_as_written
from gamutcli.operations.restoring.embedded import (
    ALL_COLOUR_LOST,
    complete_texts,
    find_model,
    find_sycc,
    model_name,
    read_payload,
    with_sycc_advice,
)
from gamutcli.results import InspectResult


def inspect(
    source: PathLike | bytes,
    *,
    input_profile: PathLike | None = None,
    max_pixels: int = MAX_PIXELS,
    threads: int | None = None,
) -> InspectResult:
    """Check a file, given by its path or its bytes, as `expand` would. An unusable model is a result, not an error."""
    threads = arguments.thread_count(threads)
    with arguments.naming(source):
        photo, _ = open_as_written(source, input_profile, max_pixels, threads)
        warnings: list[str] = []
        problem: str | None
        try:
            found = find_model(photo, threads)
        except NoModelError as error:
            status, (text, payload), has_sycc = error.reason, _any_readable(photo), find_sycc(photo) is not None
            problem = with_sycc_advice(error) if has_sycc else error.message
        else:
            status, problem, text, payload = found.match_name, None, found.text, found.payload
            has_sycc = found.has_sycc
            if found.lost_all_colour:
                warnings.append(f"{ALL_COLOUR_LOST}, so none comes back; use the exported file")
    holders = {copy.field for copy in photo.payloads if text in (None, copy.text)}
    if problem is None and any(copy.text != text for copy in photo.payloads):
        warnings.append("it also carries a damaged or outdated copy of a model, which is ignored")
    return InspectResult(
        input=arguments.path_of(source),
        width=photo.width,
        height=photo.height,
        usable=problem is None,
        status=status,
        problem=problem,
        fields=tuple(sorted(holders)),
        model=model_name(payload.model) if payload else None,
        model_bytes=len(text) if text else None,
        version=payload.version if payload else None,
        out_of_gamut=round(payload.out_of_gamut, 7) if payload else None,
        quality=payload.quality if payload else None,
        warnings=tuple(warnings),
        sycc=has_sycc,
        second_generation=payload is not None and payload.is_second_generation,
    )


def _any_readable(photo: Photo) -> tuple[str | None, Payload | None]:
    for text in complete_texts(photo):
        with suppress(NoModelError):
            return text, read_payload(text)
    return None, None

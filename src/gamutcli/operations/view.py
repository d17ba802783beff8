"""`view`: make one HTML page that holds a photo and the browser's decoder, and save it or open it in a browser."""

import base64
import hashlib
import json
import re
import secrets
import threading
import time
import webbrowser
from contextlib import suppress
from http.server import BaseHTTPRequestHandler
from importlib.resources import files
from pathlib import Path
from socketserver import ThreadingTCPServer
from string import Template

from gamutcli.defaults import MAX_PIXELS
from gamutcli.errors import GamutError, InputError, UsageError
from gamutcli.files.containers.source import ByteSource
from gamutcli.files.reading.formats import SNIFF_BYTES, format_of
from gamutcli.files.reading.guard import guarded
from gamutcli.notices import Notice
from gamutcli.operations import arguments
from gamutcli.operations.inspect import inspect
from gamutcli.reports import InspectResult
from gamutcli.saving import Destination

# The scripts of the page, each after those that it imports.
MODULES = ("gamut.js", "caption.js", "layers.js", "screen.js", "stage.js", "wording.js", "view.js")
MAX_FILE_BYTES = 300_000_000  # In base 64 it must fit Chromium's longest string, of 2**29 characters.
PATIENCE = 60.0  # The seconds to wait for the browser, which may have to start first.
POLL_SECONDS = 0.05
REMEDY = "save the page with --output PAGE.html, and open that"


def save_page(source: Path | None, output: Path, *, overwrite: bool = False, max_pixels: int = MAX_PIXELS) -> list[str]:
    """Write the page, which is empty without a `source`. Returns warnings."""
    if output.suffix.lower() not in (".html", ".htm"):
        raise UsageError("a browser would not take this name for a page; end it in .html", output)
    destination = Destination(output, [source], overwrite)
    page, warnings = _page_for(source, max_pixels)
    of_saving: list[Notice] = []
    with destination.open(of_saving) as stream:
        stream.write(page)
    return [*warnings, *of_saving]


def open_page(source: Path | None, *, max_pixels: int = MAX_PIXELS) -> list[str]:
    """Show the page in the user's browser. Returns warnings."""
    page, warnings = _page_for(source, max_pixels)
    show_in_browser(page)
    return warnings


def _page_for(source: Path | None, max_pixels: int) -> tuple[bytes, list[str]]:
    """Return the page, and warnings about what it cannot show of this photo."""
    if source is None:
        return _page(None), []
    with arguments.naming(source):
        content = _read(source)
        result = inspect(content, max_pixels=max_pixels)
    photo: dict[str, object] = {"name": source.name, "base64": base64.b64encode(content).decode()}
    gain_map = result.gain_map
    warnings = [gain_map.problem] if gain_map and gain_map.problem else []
    if result.status in ("exact", "turned"):
        return _page(photo), [*result.warnings, *warnings]
    cause, remedy = (result.problem or result.change or "").split(";")[0], _what_expand_does(result)
    shown = "at most the colour that the JPEG itself holds" if result.sycc else "only the ordinary picture"
    if gain_map and not gain_map.problem:
        shown, remedy = f"{shown} and its HDR", f"{remedy}, and 'gamut expand --hdr' applies its gain map"
    photo["diagnosis"] = {"cause": f"{cause[:1].upper()}{cause[1:]}.", "remedy": f"{remedy}."}
    return _page(photo), [f"the page shows {shown}, because {cause}; {remedy}", *warnings]


def _what_expand_does(result: InspectResult) -> str:
    if result.status == "altered":
        return "'gamut expand' restores what it safely can of its colour"
    if result.part and result.model != "plain":
        return "'gamut expand --fallback' knows its place in that frame, and restores its colour with the model"
    if result.sycc:
        return "'gamut expand --fallback' restores the same colour"
    return "'gamut expand --fallback' would convert it plainly"


def _read(source: Path) -> bytes:
    with guarded(source):
        opened = ByteSource(source)
        if format_of(opened.read(0, min(opened.size, SNIFF_BYTES))) not in ("jpeg", "png"):
            raise InputError("only JPEG and PNG files can be viewed; export it with 'gamut reduce', and view that")
        if opened.size > MAX_FILE_BYTES:
            raise InputError("it is too large to put in a page; run 'gamut view' alone, and drop the file on the page")
        return opened.read_all()


def _page(photo: dict[str, object] | None) -> bytes:
    """Fill in the template. Without a `photo`, the page waits for a file to be dropped on it."""
    # A page from file:// may not import modules, so they are joined into one.
    script = "".join(re.sub(r"^import .*\n", "", _resource(name), flags=re.MULTILINE) for name in MODULES)
    script = script.replace("</script", "<\\/script")  # Even in a comment, it would close the element.
    style = _resource("view.css")
    page = Template(_resource("view.html")).substitute(
        script=script,
        style=style,
        script_hash=_policy_hash(script),
        style_hash=_policy_hash(style),
        photo=json.dumps(photo).replace("<", "\\u003c"),  # No file's name may close the element.
    )
    return page.encode()


def _resource(name: str) -> str:
    return files("gamutcli.web").joinpath(name).read_text(encoding="utf-8")


def _policy_hash(text: str) -> str:
    """Return the name by which a Content Security Policy allows this one script or style."""
    return f"'sha256-{base64.b64encode(hashlib.sha256(text.encode()).digest()).decode()}'"


def show_in_browser(page: bytes) -> None:
    """Serve the page once, from the loopback address, and return when the browser has it.

    A temporary file would not do. A confined browser, such as Ubuntu's Firefox, cannot read it, and the program that
    opens .html files may be an editor.
    """
    try:
        server = _PageServer(page)
    except OSError as error:
        raise GamutError(f"the page could not be offered to a browser ({error.strerror}); {REMEDY}") from None
    with server:
        threading.Thread(target=server.serve_forever, args=[POLL_SECONDS], daemon=True).start()
        try:
            if not webbrowser.open(f"http://127.0.0.1:{server.server_address[1]}{server.secret_path}"):
                raise GamutError(f"no browser could be started; {REMEDY}")
            deadline = time.monotonic() + PATIENCE
            while not server.delivered.wait(POLL_SECONDS):  # On Windows, Ctrl-C cannot end one long wait.
                if time.monotonic() > deadline:
                    raise GamutError(f"the browser did not fetch the page; {REMEDY}")
        finally:
            server.shutdown()


class _PageServer(ThreadingTCPServer):
    daemon_threads = True  # Browsers open spare connections, and leave them idle.

    def __init__(self, page: bytes) -> None:
        super().__init__(("127.0.0.1", 0), _PageHandler)
        self.page, self.delivered = page, threading.Event()
        self.secret_path = f"/{secrets.token_urlsafe()}"  # Other sites in the browser cannot guess it.


class _PageHandler(BaseHTTPRequestHandler):
    server: _PageServer

    def handle(self) -> None:
        with suppress(ConnectionError):
            super().handle()

    def do_GET(self) -> None:
        if self.path != self.server.secret_path:
            self.send_error(404)
            return
        self.send_response(200)
        self.send_header("Content-Type", "text/html; charset=utf-8")
        self.send_header("Content-Length", str(len(self.server.page)))
        # A tab that was put to sleep reloads from the cache, as the server has gone by then.
        self.send_header("Cache-Control", "private, max-age=86400")
        self.end_headers()
        self.wfile.write(self.server.page)
        self.server.delivered.set()

    def log_message(self, format: str, *args: object) -> None:
        """Log nothing, as only the command line prints."""

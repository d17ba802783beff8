"""Hands a page to the user's browser, from this machine's loopback address.

A temporary file would not do: a confined browser, such as Ubuntu's Firefox, cannot read it, and the program that opens
.html files may be an editor.
"""

import secrets
import threading
import time
import webbrowser
from contextlib import suppress
from http.server import BaseHTTPRequestHandler
from socketserver import ThreadingTCPServer

from gamutcli.errors import GamutError

PATIENCE = 60.0  # seconds; a browser may have to start first
POLL_SECONDS = 0.05
REMEDY = "save the page with --output PAGE.html, and open that"


def show_in_browser(page: bytes) -> None:
    """Returns once the browser has the page. Nothing is served after that."""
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
            while not server.delivered.wait(POLL_SECONDS):  # on Windows, Ctrl-C cannot end one long wait
                if time.monotonic() > deadline:
                    raise GamutError(f"the browser did not fetch the page; {REMEDY}")
        finally:
            server.shutdown()


class _PageServer(ThreadingTCPServer):
    daemon_threads = True  # browsers open spare connections, and leave them idle

    def __init__(self, page: bytes) -> None:
        super().__init__(("127.0.0.1", 0), _PageHandler)
        self.page, self.delivered = page, threading.Event()
        self.secret_path = f"/{secrets.token_urlsafe()}"  # which other sites in the browser cannot guess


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
        self.send_header("Cache-Control", "private, max-age=86400")  # so that a tab that was put to sleep can wake
        self.end_headers()
        self.wfile.write(self.server.page)
        self.server.delivered.set()

    def log_message(self, format: str, *args: object) -> None:
        """Only the command line prints."""

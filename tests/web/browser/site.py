"""Serves a folder to the browsers."""

import json
import queue
import threading
from functools import partial
from http.server import SimpleHTTPRequestHandler, ThreadingHTTPServer
from typing import ClassVar


class Handler(SimpleHTTPRequestHandler):
    extensions_map: ClassVar = {".js": "text/javascript"}

    def do_POST(self):
        self.server.posted.put(json.loads(self.rfile.read(int(self.headers["Content-Length"]))))
        self.send_response(204)
        self.end_headers()

    def end_headers(self):
        """Send CORS headers only to a request that asks for them, and no Vary header, as S3 does."""
        if self.server.allows_cors and "Origin" in self.headers:
            self.send_header("Access-Control-Allow-Origin", "*")
        super().end_headers()

    def log_message(self, *_):
        pass


class Site(ThreadingHTTPServer):
    """Serves a folder on 127.0.0.1, which browsers count as secure."""

    def __init__(self, folder, allows_cors=False):
        super().__init__(("127.0.0.1", 0), partial(Handler, directory=folder))
        self.folder, self.url, self.posted = folder, f"http://127.0.0.1:{self.server_port}", queue.Queue()
        self.allows_cors = allows_cors
        threading.Thread(target=self.serve_forever, daemon=True).start()

    def __exit__(self, *_):
        self.shutdown()
        self.server_close()

    def add(self, name, content):
        """Serve the content under a new name, and return that name, so that nothing comes from the browser's cache."""
        path = self.folder / f"{len(list(self.folder.iterdir()))}-{name}"
        path.write_bytes(content if isinstance(content, bytes) else content.encode())
        return path.name

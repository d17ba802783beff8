"""Starts Debian's Chromium and Firefox, cut off from the network, and serves them a folder."""

import json
import os
import queue
import signal
import subprocess
import threading
from contextlib import contextmanager
from functools import partial
from http.server import SimpleHTTPRequestHandler, ThreadingHTTPServer
from typing import ClassVar

from tests.support.tools import tool_path

PATIENCE = 120_000  # milliseconds. Nothing waits for it unless it fails, and a loaded machine is slow.

CHROMIUM_FLAGS = [
    "--use-angle=swiftshader",
    "--enable-unsafe-swiftshader",
    "--disable-gpu-compositing",  # otherwise SwiftShader draws the whole page too, far more slowly
    "--disable-accelerated-2d-canvas",
    "--disable-background-networking",
    "--disable-component-update",
    "--no-proxy-server",
    "--host-resolver-rules=MAP * ~NOTFOUND, EXCLUDE 127.0.0.1",
]
FIREFOX_PREFERENCES = {
    "webgl.force-enabled": True,
    "network.dns.disabled": True,
    "network.trr.mode": 5,
    "network.proxy.type": 0,
    "network.captive-portal-service.enabled": False,
    "network.connectivity-service.enabled": False,
    "dom.push.connection.enabled": False,
    "app.normandy.enabled": False,
    "browser.aboutwelcome.enabled": False,
    "browser.newtabpage.enabled": False,
    "browser.preonboarding.enabled": False,
    "browser.region.update.enabled": False,
    "browser.safebrowsing.malware.enabled": False,
    "browser.safebrowsing.phishing.enabled": False,
    "browser.shell.checkDefaultBrowser": False,
    "browser.startup.homepage_override.mstone": "ignore",
    "datareporting.healthreport.uploadEnabled": False,
    "datareporting.policy.dataSubmissionEnabled": False,
    "extensions.update.enabled": False,
    "media.gmp-manager.updateEnabled": False,
    "termsofuse.bypassNotification": True,
}
RESTORE = """async (name) => {
  const { restore, GamutError } = await import("./gamut.js");
  try {
    const { width, data, colorSpace } = await restore(await (await fetch(name)).blob());
    return { width, colorSpace, base64: new Uint8Array(data.buffer).toBase64() };
  } catch (error) {
    if (!(error instanceof GamutError)) throw error;
    return error.reason;
  }
}"""
NO_WEBGL = """{
  const { getContext } = HTMLCanvasElement.prototype;
  HTMLCanvasElement.prototype.getContext = function (kind, options) {
    return kind === "2d" ? getContext.call(this, kind, options) : null;
  };
}"""


def launch_chromium(playwright):
    return playwright.chromium.launch(executable_path=tool_path("chromium"), args=CHROMIUM_FLAGS, timeout=PATIENCE)


def set_screen(page, gamut):
    """Makes Chromium say that its screen is "srgb" or "p3"."""
    features = [{"name": "color-gamut", "value": gamut}]
    page.context.new_cdp_session(page).send("Emulation.setEmulatedMedia", {"features": features})


@contextmanager
def firefox_showing(url, profile):
    """No driver is needed, and Debian packages none: the page posts its findings to the server."""
    program = tool_path("firefox-esr")
    lines = (f"user_pref({json.dumps(name)}, {json.dumps(value)});\n" for name, value in FIREFOX_PREFERENCES.items())
    (profile / "user.js").write_text("".join(lines))
    with virtual_display() as display:
        environment = {"PATH": os.environ["PATH"], "HOME": str(profile), "DISPLAY": display}
        command = [program, "--no-remote", "--profile", profile, url]
        with subprocess.Popen(command, env=environment, start_new_session=True) as firefox:
            try:
                yield
            finally:
                os.killpg(firefox.pid, signal.SIGKILL)  # the group that it leads: it and its helpers


@contextmanager
def virtual_display():
    """Firefox has no WebGL when it is headless. Xvfb picks a free display, and prints its number when it is ready."""
    command = [tool_path("Xvfb"), "-displayfd", "1", "-nolisten", "tcp", "-screen", "0", "1280x900x24"]
    with subprocess.Popen(command, stdout=subprocess.PIPE, stderr=subprocess.DEVNULL, text=True) as server:
        try:
            yield f":{int(server.stdout.readline())}"
        finally:
            server.terminate()


class Handler(SimpleHTTPRequestHandler):
    extensions_map: ClassVar = {".js": "text/javascript"}

    def do_POST(self):
        self.server.posted.put(json.loads(self.rfile.read(int(self.headers["Content-Length"]))))
        self.send_response(204)
        self.end_headers()

    def log_message(self, *_):
        pass


class Site(ThreadingHTTPServer):
    """Serves a folder on 127.0.0.1, which browsers count as secure."""

    def __init__(self, folder):
        super().__init__(("127.0.0.1", 0), partial(Handler, directory=folder))
        self.folder, self.url, self.posted = folder, f"http://127.0.0.1:{self.server_port}", queue.Queue()
        threading.Thread(target=self.serve_forever, daemon=True).start()

    def __exit__(self, *_):
        self.shutdown()
        self.server_close()

    def add(self, name, content):
        """Returns a name that is new, so that nothing comes from the browser's cache."""
        path = self.folder / f"{len(list(self.folder.iterdir()))}-{name}"
        path.write_bytes(content if isinstance(content, bytes) else content.encode())
        return path.name

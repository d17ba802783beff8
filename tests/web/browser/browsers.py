"""Starts Debian's Chromium, Firefox and WebKit, which are shown only pages from this machine."""

import json
import os
import signal
import socket
import subprocess
import time
from contextlib import closing, contextmanager
from http.client import HTTPConnection

import psutil

from tests.support.tools import tool_path

PATIENCE = 120_000  # In milliseconds. Only a failing test waits this long, and a loaded machine is slow.

CHROMIUM_FLAGS = [
    "--use-angle=swiftshader",
    "--enable-unsafe-swiftshader",
    "--disable-gpu-compositing",  # Otherwise SwiftShader draws the whole page too, far more slowly.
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

# Only Chromium can emulate a wide screen, and an HDR one only as it starts. So this fakes both, through `setScreen`.
PRETEND_SCREEN = """{
  const match = matchMedia.bind(window), lists = {};
  window.matchMedia = (query) => lists[query] ?? match(query);
  window.setScreen = (query, matches) => {
    Object.assign(lists[query] ??= new EventTarget(), { matches }).dispatchEvent(new Event("change"));
  };
  setScreen("(color-gamut: p3)", true);
  setScreen("(dynamic-range: high)", false);
}"""
PAINTED = """async (image) => {
  const picture = await (await fetch(/blob:[^"]+/.exec(getComputedStyle(image).content)[0])).arrayBuffer();
  return new Uint8Array(picture).toBase64();
}"""


def launch_chromium(browser_type, *flags):
    return browser_type.launch(executable_path=tool_path("chromium"), args=[*CHROMIUM_FLAGS, *flags], timeout=PATIENCE)


def set_hdr(page, is_hdr):
    """Make a page that has run PRETEND_SCREEN see an HDR screen, or an SDR one."""
    page.evaluate("(matches) => setScreen('(dynamic-range: high)', matches)", is_hdr)


def set_screen(page, gamut):
    """Make Chromium say that its screen is "srgb" or "p3"."""
    features = [{"name": "color-gamut", "value": gamut}]
    page.context.new_cdp_session(page).send("Emulation.setEmulatedMedia", {"features": features})


@contextmanager
def firefox_showing(url, profile):
    """Open the URL in Firefox. Debian packages no driver, so the page posts its findings to the server."""
    program = tool_path("firefox-esr")
    lines = (f"user_pref({json.dumps(name)}, {json.dumps(value)});\n" for name, value in FIREFOX_PREFERENCES.items())
    (profile / "user.js").write_text("".join(lines))
    with on_a_display([program, "--no-remote", "--profile", profile, url], profile):
        yield


@contextmanager
def webkit_showing(url, home):
    """Open the URL in WebKitGTK, which has Safari's engine but not its image decoders or its colour management."""
    with socket.create_server(("127.0.0.1", 0)) as probe:
        port = probe.getsockname()[1]  # The driver cannot pick a free port and report it.

    def command(path, body):
        with closing(HTTPConnection("127.0.0.1", port, timeout=PATIENCE / 1000)) as connection:
            connection.request("POST", path, json.dumps(body))
            reply = connection.getresponse()
            value = json.load(reply)["value"]
        assert reply.status == 200, value
        return value

    with on_a_display([tool_path("WebKitWebDriver"), f"--port={port}"], home) as driver:
        while not listens(driver, port):
            assert driver.poll() is None, "WebKitWebDriver ended"
            time.sleep(0.05)
        session = command("/session", {"capabilities": {}})["sessionId"]
        command(f"/session/{session}/url", {"url": url})
        yield


def listens(process, port):
    sockets = psutil.Process(process.pid).net_connections()
    return any(each.status == psutil.CONN_LISTEN and each.laddr.port == port for each in sockets)


@contextmanager
def on_a_display(command, home):
    """Run the program on a virtual display, because Firefox has no WebGL when it is headless.

    Xvfb picks a free display, and prints its number when it is ready.
    """
    with virtual_display() as display:
        environment = {"PATH": os.environ["PATH"], "HOME": str(home), "DISPLAY": display}
        with subprocess.Popen(command, env=environment, start_new_session=True) as process:
            try:
                yield process
            finally:
                # This kills its whole process group, which includes its children.
                os.killpg(process.pid, signal.SIGKILL)


@contextmanager
def virtual_display():
    """Firefox has no WebGL when it is headless. Xvfb picks a free display, and prints its number when it is ready."""
    command = [tool_path("Xvfb"), "-displayfd", "1", "-nolisten", "tcp", "-screen", "0", "1280x900x24"]
    with subprocess.Popen(command, stdout=subprocess.PIPE, stderr=subprocess.DEVNULL, text=True) as server:
        try:
            yield f":{int(server.stdout.readline())}"
        finally:
            server.terminate()

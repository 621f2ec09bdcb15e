"""The report in Debian's Firefox. Playwright drives only its own build, so this speaks WebDriver BiDi itself."""

import asyncio
import contextlib
import itertools
import json
import os
import shutil
import subprocess

import pytest
from tornado.websocket import websocket_connect

import hedgerow
from support import EXAMPLES, solve, wait_for

pytestmark = pytest.mark.skipif(not shutil.which("firefox-esr"), reason="firefox-esr is not installed")
OFFLINE = {
    "app.normandy.enabled": False,
    "app.update.disabledForTesting": True,
    "browser.region.update.enabled": False,
    "browser.safebrowsing.malware.enabled": False,
    "browser.safebrowsing.phishing.enabled": False,
    "datareporting.healthreport.uploadEnabled": False,
    "datareporting.policy.dataSubmissionEnabled": False,
    "dom.push.connection.enabled": False,
    "extensions.update.enabled": False,
    "media.gmp-manager.updateEnabled": False,
    "network.captive-portal-service.enabled": False,
    "network.connectivity-service.enabled": False,
    "network.dns.disabled": True,
    "services.settings.server": "data:,#remote-settings-dummy/v1",
    "toolkit.telemetry.enabled": False,
}
# Waits for the map, chooses the scenario in which a link fails, and points at that link.
TRY_THE_MAP = """(async () => {
    for (let tries = 0; !("ready" in document.body.dataset) && tries < 600; tries++) {
        await new Promise((resume) => setTimeout(resume, 50));
    }
    [...document.querySelectorAll("button.scenario")].find((button) => button.textContent === "night").click();
    const view = Bokeh.index.roots[0], links = view.model.document.get_model_by_name("links").data;
    const row = links.name.indexOf("Capital ⇄ Eastwick"), box = view.canvas_view.el.getBoundingClientRect();
    const clientX = box.left + view.frame.x_scale.compute(links.x[row]);
    const clientY = box.top + view.frame.y_scale.compute(links.y[row]);
    document.getElementById("map").dispatchEvent(new PointerEvent("pointermove", { clientX, clientY }));
    return document.getElementById("tooltip").textContent;
})()"""


@contextlib.contextmanager
def firefox(profile):
    """Yields the address on which it takes commands."""
    lines = [f"user_pref({json.dumps(name)}, {json.dumps(value)});\n" for name, value in OFFLINE.items()]
    (profile / "user.js").write_text("".join(lines))
    words = ["firefox-esr", "--headless", "--no-remote", "--profile", profile, "--remote-debugging-port=0"]
    environment = os.environ | {"HOME": str(profile), "MOZ_REMOTE_SETTINGS_DEVTOOLS": "1"}
    process = subprocess.Popen([*words, "about:blank"], env=environment, stderr=subprocess.DEVNULL)
    try:
        file = profile / "WebDriverBiDiServer.json"
        server = json.loads(wait_for(lambda: file.exists() and file.read_text()))
        yield f"ws://{server['ws_host']}:{server['ws_port']}/session"
    finally:
        process.terminate()
        process.wait()


async def visit(address, path, script):
    """The script's value on the page, and the errors and warnings that were logged."""
    socket, numbers, trouble = await websocket_connect(address), itertools.count(), []

    async def call(method, **params):
        await socket.write_message(json.dumps({"id": next(numbers), "method": method, "params": params}))
        while (message := json.loads(await socket.read_message()))["type"] == "event":
            if message["params"]["level"] in ("warn", "error"):
                trouble.append(message["params"]["text"])
        assert message["type"] == "success", message
        return message["result"]

    await call("session.new", capabilities={})
    await call("session.subscribe", events=["log.entryAdded"])
    tab = (await call("browsingContext.getTree"))["contexts"][0]["context"]
    await call("browsingContext.navigate", context=tab, url=path.as_uri(), wait="complete")
    outcome = await call("script.evaluate", expression=script, target={"context": tab}, awaitPromise=True)
    socket.close()
    assert outcome["type"] == "success", (outcome, trouble)
    return outcome["result"]["value"], trouble


def test_the_page_opens_without_error_and_its_map_works(tmp_path):
    problem, path = hedgerow.read(EXAMPLES / "backbone"), tmp_path / "page.html"
    review = hedgerow.review(problem, solve(problem, gap=0.2), config={"executor": "inline", "gap": 0.2})
    hedgerow.write(review, path)
    (profile := tmp_path / "profile").mkdir()
    with firefox(profile) as address:
        tooltip, trouble = asyncio.run(asyncio.wait_for(visit(address, path, TRY_THE_MAP), 120))
    assert not trouble
    assert tooltip.startswith("Capital ⇄ Eastwick") and tooltip.endswith("closed, in night")

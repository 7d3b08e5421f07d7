import assert from "node:assert/strict";
import { join } from "node:path";
import { after, before, describe, it } from "node:test";
import { pathToFileURL } from "node:url";

import { addSound, record, upTo } from "./clips.js";
import { Desk, DIST, waitUntil } from "./support.js";

describe("a file", () => {
  let desk;
  before(async () => {
    desk = await Desk.open();
    record(desk, "a.tess", upTo(40));
  });
  after(() => desk.close());

  const notice = (page) => page.getByRole("status").textContent();
  const playThrough = (page) =>
    page.evaluate("player.playbackRate = 8; player.play().then(() => heard('ended')).then(shown)");
  const offline = async (path) => {
    const page = await desk.visit(pathToFileURL(path).href, { offline: true });
    page.on("request", (request) => assert.match(request.url(), /^(blob|data|file):/));
    return page;
  };

  it("that is long is opened and sought by a few ranges", async () => {
    desk.run(`gst-launch-1.0 videotestsrc pattern=snow num-buffers=1200 \
      ! video/x-raw,format=I420,width=160,height=120 \
      ! tesseraenc lossless=true key-int-max=15 ! filesink location=long.tess`);
    desk.run(
      "tessera convert long.tess long.mkv && tessera convert long.tess - --format mp4 > long.mp4",
    );
    for (const name of ["long.tess", "long.mkv", "long.mp4"]) {
      const page = await desk.play(name);
      await page.evaluate("seek(31.3)");
      await page.waitForLoadState("networkidle");
      const [served, size] = [desk.served.get(name), desk.read(name).length];
      assert.ok(size > 20e6 && served < 0.2 * size, `${name}: ${served} of ${size}`);
      assert.deepEqual(await page.evaluate("[player.currentTime, player.error]"), [31.3, null]);
      assert.equal(Math.round(await page.evaluate("player.duration")), 40);
    }
  });

  it("that is cut plays as far as it is good, and then says so", async () => {
    desk.run("tessera convert a.tess a.mp4");
    for (const name of ["a.tess", "a.mp4"]) {
      const bytes = desk.read(name);
      desk.write("cut", bytes.subarray(0, 0.7 * bytes.length));
      const page = await desk.play("cut");
      assert.equal(await notice(page), "");
      const last = await playThrough(page);
      assert.ok(last > 15 && last < 39, `${name}: ${last}`);
      assert.match(await notice(page), /cut short/);
    }
  });

  it("that is damaged plays on from the next key frame", async () => {
    const bytes = desk.read("a.tess");
    desk.write(
      "damaged.tess",
      bytes.fill(0, Math.floor(0.4 * bytes.length), Math.floor(0.45 * bytes.length)),
    );
    const page = await desk.play("damaged.tess");
    assert.equal(await playThrough(page), 39);
    assert.match(await page.evaluate("player.error.message"), /damaged.* from 0:01\.\d/);
  });

  it("that cannot be played says why", async () => {
    desk.write("notes.txt", "no video\n".repeat(5000));
    desk.write("empty", "");
    desk.run("tessera convert a.tess plain.mp4 --h264");
    const causes = {
      "notes.txt": /not a Tessera recording/,
      empty: /empty/,
      "plain.mp4": /no Tessera video/,
      absent: /404/,
      "a.tess": /26593 pixels is past the max-pixels limit of 20000/,
    };
    for (const [name, cause] of Object.entries(causes)) {
      const page = await desk.play(name, { "max-pixels": "20000" });
      assert.match(await notice(page), cause);
      await assert.rejects(page.evaluate("player.play()"), /NotSupportedError/);
    }
  });

  it("becomes one page that plays offline, with its sound, and whose title stays text", async () => {
    const title = "<script>x()</script> &amp; @@player@@";
    addSound(desk, "a.tess", "matroskamux", "talk.mkv", 4);
    desk.run(`tessera convert talk.mkv talk.html --title '${title}'`);
    desk.run("cp a.tess '<b>.tess' && tessera convert '<b>.tess' a.html");
    for (const [name, expected] of Object.entries({ "talk.html": title, "a.html": "<b>" })) {
      const page = await offline(desk.path(name));
      // The page's policy forbids the `eval` that `waitForFunction` polls with.
      await waitUntil(() => page.evaluate("player.readyState"));
      assert.equal(await page.title(), expected);
      assert.equal(await page.getByRole("button", { name: "Mute" }).count(), +(expected === title));
      assert.equal(await playThrough(page), 39);
      assert.equal(await notice(page), "");
    }
  });

  it("plays on the page that it is dropped on", async () => {
    const page = await offline(join(DIST, "index.html"));
    await page.evaluate(
      (bytes) => {
        const dataTransfer = new DataTransfer();
        dataTransfer.items.add(new File([new Uint8Array(bytes)], "a.tess"));
        document.body.dispatchEvent(new DragEvent("drop", { dataTransfer, bubbles: true }));
        return heard("playing");
      },
      [...desk.read("a.tess")],
    );
    await waitUntil(() => page.evaluate("shown() > 0"));
    await page.getByLabel("Choose a recording").setInputFiles(desk.path("raw"));
    await page.getByText("not a Tessera recording").waitFor();
  });
});

import assert from "node:assert/strict";
import { after, before, describe, it } from "node:test";

import { addSound, HEIGHT, picture, record, upTo, WIDTH } from "./clips.js";
import { Desk } from "./support.js";

describe("the player", () => {
  let desk;
  before(async () => {
    desk = await Desk.open();
    record(desk, "a.tess", upTo(40));
  });
  after(() => desk.close());

  const isShowing = async (page, number) =>
    assert.ok(picture(number).join() === (await page.evaluate("pixels()")), `${number}`);

  it("plays to the end with the events of <video>, and draws only what changed", async () => {
    const page = await desk.play("a.tess");
    const state = "[player.duration, player.videoWidth, player.videoHeight, player.paused]";
    assert.deepEqual(await page.evaluate(state), [4, WIDTH, HEIGHT, true]);
    await isShowing(page, 0);
    const { events, area } = await page.evaluate(async () => {
      const seen = { events: [], area: 0 };
      for (const name of ["play", "playing", "ratechange", "timeupdate", "pause", "ended"]) {
        player.addEventListener(name, () => seen.events.push(name));
      }
      const { prototype } = CanvasRenderingContext2D;
      const put = prototype.putImageData;
      prototype.putImageData = function (image, x, y) {
        seen.area += image.width * image.height;
        put.call(this, image, x, y);
      };
      player.playbackRate = 3;
      await player.play();
      await heard("ended");
      return seen;
    });
    const order = ["ratechange", "play", "playing", "timeupdate", "pause", "ended"];
    assert.deepEqual([...new Set(events)], order);
    assert.ok(area > 0 && area < 0.6 * 39 * WIDTH * HEIGHT, `${area}`);
    assert.deepEqual(await page.evaluate("[player.currentTime, player.ended]"), [4, true]);
    await isShowing(page, 39);
    await page.evaluate("player.play().then(() => heard('timeupdate'))");
    await page.waitForFunction("shown() < 39");
  });

  it("seeks and steps to exact frames, in any container and without ranges", async () => {
    desk.run("for name in a.mp4 a.mov a.mkv; do tessera convert a.tess $name; done");
    desk.run("tessera convert a.tess - --format mp4 > fragments.mp4");
    for (const source of ["a.tess", "a.tess?whole", "a.mp4", "a.mov", "a.mkv", "fragments.mp4"]) {
      const page = await desk.play(source);
      assert.ok(Math.abs((await page.evaluate("player.duration")) - 4) < 0.11, source);
      for (const [time, number] of Object.entries({
        2.55: 25,
        0.3: 3,
        0.7: 7,
        99: 39,
        "1.0": 10,
      })) {
        await page.evaluate(`seek(${time})`);
        await isShowing(page, number);
      }
      for (const [key, number] of Object.entries({ ",": 9, Comma: 8, ".": 9, Period: 10 })) {
        await page.locator(".stage").press(key);
        await page.waitForFunction(`!player.seeking && shown() === ${number}`);
        assert.ok(Math.abs((await page.evaluate("player.currentTime")) - number / 10) < 1e-6);
      }
      await page.evaluate("for (const time of [3, 0.2, 1.5]) player.currentTime = time; seek(2)");
      await isShowing(page, 20);
      assert.equal(await page.evaluate("player.error"), null);
      await page.close();
    }
  });

  it("follows a change of size where two files are joined", async () => {
    desk.run(`gst-launch-1.0 videotestsrc num-buffers=30 pattern=red ! video/x-raw,format=BGRx \
      ! tesseraenc lossless=true ! filesink location=red.tess && cat a.tess red.tess > both.tess`);
    const page = await desk.play("both.tess");
    await page.evaluate("seek(3.8).then(() => player.play()).then(() => heard('ended'))");
    const state = "[player.videoWidth, Math.round(player.duration), pixels(319, 239, 1, 1)]";
    assert.deepEqual(await page.evaluate(state), [320, 5, "255,0,0,255"]);
  });

  it("gives colours by the stream's matrix and range", async () => {
    const forms = { I420: "bt601", NV12: "bt709", Y444: "1:4:5:1" };
    for (const [format, colorimetry] of Object.entries(forms)) {
      desk.write("raw", Buffer.alloc(4 * 37 * 21, Buffer.from([30, 180, 220, 255])));
      desk.run(`gst-launch-1.0 filesrc location=raw ! rawvideoparse format=rgbx width=37 height=21 \
        ! videoconvert ! video/x-raw,format=AYUV64,colorimetry=${colorimetry} \
        ! videoconvert dither=none ! video/x-raw,format=${format},colorimetry=${colorimetry} \
        ! tesseraenc lossless=true ! filesink location=colour.tess`);
      const pixels = await (await desk.play("colour.tess")).evaluate("pixels()");
      const errors = pixels
        .split(",")
        .map((value, index) => Math.abs(value - [30, 180, 220, 255][index % 4]));
      assert.ok(errors.length === 4 * 37 * 21 && Math.max(...errors) <= 2, `${format} ${pixels}`);
    }
  });

  it("keeps the pictures in step with the sound", async () => {
    for (const muxer of ["mp4mux", "mp4mux fragment-duration=500"]) {
      addSound(desk, "a.tess", muxer, "sound", 4);
      const page = await desk.play("sound");
      const { gaps, decoded } = await page.evaluate(async () => {
        let sound;
        const { play } = HTMLMediaElement.prototype;
        HTMLMediaElement.prototype.play = function () {
          return play.call((sound = this));
        };
        await seek(1.5);
        await player.play();
        // The pictures must follow the sound, and not only start with it.
        sound.currentTime = 2.5;
        const gaps = [];
        while (sound.currentTime < 3.5 && gaps.length < 1000) {
          await new Promise(requestAnimationFrame);
          gaps.push(Math.abs(sound.currentTime - (shown() + 0.5) / 10));
        }
        if (!player.ended) await heard("ended");
        return { gaps: gaps.sort(), decoded: sound.webkitAudioDecodedByteCount };
      });
      assert.ok(decoded > 0 && gaps[gaps.length >> 1] < 0.1, `${muxer}: ${gaps}`);
      await page.getByRole("button", { name: "Mute" }).click();
      assert.deepEqual(await page.evaluate("[player.muted, player.error]"), [true, null]);
      await page.close();
    }
    addSound(desk, "a.tess", "matroskamux", "sound", 4);
    await (await desk.play("sound")).getByText("without its sound").waitFor();
  });

  it("skips the time in which only a caret blinks, and charts where things happen", async () => {
    const blinking = upTo(1200).map((index) => 5 + (Math.floor(index / 5) % 2));
    record(desk, "idle.tess", [...upTo(5), ...blinking, 100, 101, 102], "key-int-max=300");
    const page = await desk.play("idle.tess", { "skip-idle": "" });
    const seen = await page.evaluate(async () => {
      const numbers = new Set();
      for (await player.play(); !player.ended; await new Promise(requestAnimationFrame)) {
        numbers.add(shown());
        if (performance.now() > 60_000) throw new Error("It plays through the idle time.");
      }
      return [...numbers];
    });
    assert.ok(seen.includes(6) && seen.at(-1) === 102, `${seen}`);
    const outline = await page.locator(".timeline path").first().getAttribute("d");
    const tops = outline.match(/(?<=V)0\.\d+/g).map(Number);
    assert.ok(tops[0] < tops[100] && tops.at(-1) < tops[100], outline);
  });

  it("is worked by mouse, touch and keyboard, through labelled controls", async () => {
    const page = await desk.play("a.tess", {}, { hasTouch: true });
    const button = (name) => page.getByRole("button", { name, exact: true });
    await button("Play").tap();
    await page.waitForFunction("shown() > 0");
    await page.locator(".stage").press("Space");
    await button("Play").waitFor();
    const slider = page.getByRole("slider", { name: "Time" });
    const { width } = await slider.boundingBox();
    await slider.click({ position: { x: 0.76 * width, y: 10 } });
    await page.waitForFunction("shown() === 30");
    await button("Next frame").click();
    await page.waitForFunction("shown() === 31");
    assert.equal(await slider.getAttribute("aria-valuetext"), "0:03 of 0:04");
    await page.getByRole("combobox", { name: "Speed" }).selectOption("2");
    await slider.press(">");
    assert.equal(await page.evaluate("player.playbackRate"), 4);
    await button("Full screen").click();
    await button("Leave full screen").click();

    const [download] = await Promise.all([page.waitForEvent("download"), slider.press("s")]);
    await download.saveAs(desk.path(`saved/${download.suggestedFilename()}`));
    desk.run("tessera convert saved saved.tess --lossless");
    await isShowing(await desk.play("saved.tess"), 31);
  });

  it("shows a pixel on a pixel at any density, and pans", async () => {
    for (const deviceScaleFactor of [1, 1.5, 2]) {
      const size = { "actual-size": "", style: "width: 700px; height: 400px" };
      const page = await desk.play("a.tess", size, { deviceScaleFactor });
      await page.screenshot({ path: desk.path("shot/shot.png") });
      desk.run("tessera convert shot shot.tess --lossless --force");
      const { x, y } = await page.locator("canvas").first().boundingBox();
      const [left, top] = [x, y].map((place) => Math.round(place * deviceScaleFactor));
      const shot = await desk.play("shot.tess");
      const pixels = await shot.evaluate(`pixels(${left}, ${top}, ${WIDTH}, ${HEIGHT})`);
      assert.ok(picture(0).join() === pixels, `at ${deviceScaleFactor}`);
    }
    const page = await desk.play("a.tess", { style: "width: 100px; height: 300px" });
    await page.locator(".stage").press("1");
    const before = await page.locator("canvas").first().boundingBox();
    await page.mouse.move(50, 40);
    await page.mouse.down();
    await page.mouse.move(30, 40);
    await page.mouse.up();
    assert.equal((await page.locator("canvas").first().boundingBox()).x, before.x - 20);
    assert.equal(await page.evaluate("player.paused"), true);
  });
});

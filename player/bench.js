// Measures the player in Chromium without a GPU. It needs scripts/player and a release build.

import { readFileSync, statSync, symlinkSync } from "node:fs";
import { basename, resolve } from "node:path";
import { setTimeout as sleep } from "node:timers/promises";

import { Desk, waitUntil } from "./tests/support.js";
import { Watcher } from "./tests/watcher.js";

const USAGE = `usage: node player/bench.js decode|play|fetch FILE...
       node player/bench.js share`;
const RUNS = 3;
const SCREEN = { width: 1920, height: 1080 };
const VIEWERS = 20;

/** @param {number[]} values */
const median = (values) => values.sort((low, high) => low - high)[values.length >> 1] ?? NaN;

/**
 * Frames a second on one thread, in the browser and in `tesseradec`. Both start afresh each time.
 * @param {Desk} desk
 * @param {string} name
 */
async function decode(desk, name) {
  const [own, native] = [[], []];
  for (let run = 0; run < RUNS; run++) {
    const page = await desk.visitModule();
    own.push(await page.evaluate(timeModule, name));
    await page.close();
    const log = desk.run(`GST_TRACERS='latency(flags=element)' GST_DEBUG=GST_TRACER:7 \
      gst-launch-1.0 -q filesrc location=${name} ! tesseraparse ! queue ! tesseradec threads=1 \
      ! fakesink 2>&1 | grep 'element=(string)tesseradec'`);
    const times = log.match(/(?<=time=\(guint64\))\d+/g).map(Number);
    native.push((1e9 * times.length) / times.reduce((sum, time) => sum + time));
  }
  const rates = [median(own), median(native)];
  return `${rates.map(Math.round).join(" and ")} frames/s: ${(rates[0] / rates[1]).toFixed(2)}`;
}

/**
 * Runs in the page.
 * @param {string} address
 */
async function timeModule(address) {
  const module = await window.openModule(address);
  const start = performance.now();
  let frames = 0;
  for (; module.exports.file_next(0) === 0; frames++) module.decode(module.bytes);
  return (1000 * frames) / (performance.now() - start);
}

/**
 * The share of the frames that reach the screen in time.
 * @param {Desk} desk
 * @param {string} name
 */
async function play(desk, name) {
  const page = await desk.play(name, { style: "height: 100vh" }, { viewport: SCREEN });
  const { totalVideoFrames, droppedVideoFrames, late } = await page.evaluate(async () => {
    const start = performance.now();
    await player.play();
    await heard("ended");
    const late = performance.now() - start - 1000 * player.duration;
    return { ...player.getVideoPlaybackQuality(), late };
  });
  await page.close();
  const shown = totalVideoFrames - droppedVideoFrames;
  return `${shown} of ${totalVideoFrames} frames shown, ended ${Math.round(late)} ms late`;
}

/**
 * The bytes fetched to open a file and seek once, at several places.
 * @param {Desk} desk
 * @param {string} name
 */
async function fetched(desk, name) {
  const shares = [];
  for (const place of [0.13, 0.37, 0.5, 0.71, 0.94]) {
    desk.served.clear();
    const page = await desk.play(name);
    await page.evaluate(`seek(${place} * player.duration)`);
    await sleep(1000);
    await page.close();
    shares.push((100 * desk.served.get(name)) / statSync(desk.path(name)).size);
  }
  return shares.map((share) => `${share.toFixed(1)}%`).join(" ");
}

/**
 * The delay from a change on the screen to the canvas, and then many viewers with one stalled.
 * @param {Desk} desk
 */
async function share(desk) {
  const write = await desk.startScreen(SCREEN.width, SCREEN.height);
  /** @param {number} red */
  const paint = (red) => write(Buffer.alloc(4 * SCREEN.width * 64, Buffer.from([9, 9, red, 0])));
  const { child, first: link } = await desk.start("tessera share");
  const page = await desk.visit(link, { viewport: SCREEN });
  await waitUntil(() => page.evaluate("player.readyState"));
  await page.evaluate(() => {
    const { prototype } = CanvasRenderingContext2D;
    const put = prototype.putImageData;
    window.drawn = {};
    prototype.putImageData = function (image, x, y) {
      put.call(this, image, x, y);
      if (y === 0) window.drawn[image.data[0]] ??= Date.now();
    };
  });
  const painted = [];
  for (let red = 1; red <= 60; red++) {
    await sleep(100 + Math.random() * 50);
    painted[red] = Date.now();
    paint(red);
  }
  await sleep(500);
  const drawn = await page.evaluate("drawn");
  await page.close();
  const delay = median(painted.map((time, red) => drawn[red] - time).filter(Number.isFinite));
  console.log(`from the screen to the canvas: ${delay} ms, at 33 ms a frame`);

  const joining = Array.from({ length: VIEWERS }, () => Watcher.join(link));
  const [stalled, ...others] = await Promise.all(joining);
  const noise = () =>
    Buffer.from(Array.from({ length: 4 * SCREEN.width * 8 }, () => 256 * Math.random()));
  const painter = setInterval(() => write(noise()), 33);
  await sleep(1000);
  stalled.stall(false);
  const megabytes = [];
  for (let sample = 0; sample < 5; sample++) {
    await sleep(5000);
    megabytes.push(
      /VmRSS:\s*(\d+)/.exec(readFileSync(`/proc/${child.pid}/status`, "utf8"))[1] >> 10,
    );
  }
  clearInterval(painter);
  const gaps = others.flatMap(({ resumptions }) => resumptions).length;
  console.log(
    `${others.length} viewers beside a stalled one: ${others[0].packets} packets each, ${gaps} gaps`,
  );
  console.log(`the sender's memory every 5 s: ${megabytes.join(", ")} MiB`);
  for (const { socket } of [stalled, ...others]) socket.terminate();
}

const [command, ...paths] = process.argv.slice(2);
const measure = new Map(Object.entries({ decode, play, fetch: fetched })).get(command);
if (command !== "share" && !(measure && paths.length > 0)) {
  console.error(USAGE);
  process.exit(2);
}
const desk = await Desk.open("release");
try {
  if (command === "share") await share(desk);
  for (const [index, path] of paths.entries()) {
    symlinkSync(resolve(path), desk.path(`clip${index}`));
    console.log(`${basename(path)}: ${await measure(desk, `clip${index}`)}`);
  }
} finally {
  await desk.close();
}

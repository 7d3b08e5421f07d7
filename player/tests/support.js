// The command, a web server and Chromium, for the tests and the benchmark.

import { execFileSync, spawn } from "node:child_process";
import { once } from "node:events";
import * as files from "node:fs";
import { createServer } from "node:http";
import { tmpdir } from "node:os";
import { delimiter, extname, join, resolve } from "node:path";
import { createInterface } from "node:readline";
import { fileURLToPath } from "node:url";

import { buildSync } from "esbuild";
import { chromium } from "playwright-core";

export const ROOT = fileURLToPath(new URL("../..", import.meta.url));
export const DIST = join(ROOT, "player/dist");
const TYPES = { ".html": "text/html", ".js": "text/javascript", ".mp4": "video/mp4" };

/** A folder to work in, which a server on loopback shows to a browser. */
export class Desk {
  folder = files.mkdtempSync(join(tmpdir(), "tessera-"));
  /** The bytes that have been served of each file. */
  served = new Map();
  #children = [];

  static async open(profile = "debug") {
    const desk = new Desk();
    const built = resolve(ROOT, process.env.CARGO_TARGET_DIR ?? "target", profile);
    files.mkdirSync(desk.path("plugins"));
    files.symlinkSync(join(built, "deps/libgsttessera.so"), desk.path("plugins/libgsttessera.so"));
    files.symlinkSync(join(DIST, "tessera-player.js"), desk.path("tessera-player.js"));
    files.writeFileSync(
      desk.path("page.html"),
      '<!doctype html><meta name="viewport" content="width=device-width">' +
        '<body style="margin: 0"><script src="tessera-player.js"></script>',
    );
    desk.environment = {
      ...process.env,
      PATH: built + delimiter + process.env.PATH,
      GST_PLUGIN_PATH: desk.path("plugins"),
      GST_REGISTRY: desk.path("registry"),
      WAYLAND_DISPLAY: "",
      DISPLAY: "",
    };
    desk.server = createServer((...exchange) => desk.#serve(...exchange)).listen(0, "127.0.0.1");
    await once(desk.server, "listening");
    desk.address = `http://127.0.0.1:${desk.server.address().port}/`;
    const places = process.env.PATH.split(delimiter);
    const names = ["chromium", "chromium-browser"];
    const found = names.flatMap((name) => places.map((place) => join(place, name)));
    desk.browser = await chromium.launch({
      executablePath: process.env.CHROMIUM ?? found.find(files.existsSync),
      args: ["--disable-gpu", "--autoplay-policy=no-user-gesture-required"],
    });
    return desk;
  }

  async close() {
    await this.browser.close();
    this.server.closeAllConnections();
    this.server.close();
    for (const child of this.#children.reverse()) await stop(child);
    files.rmSync(this.folder, { recursive: true });
  }

  path(name) {
    return join(this.folder, name);
  }

  read(name) {
    return files.readFileSync(this.path(name));
  }

  write(name, bytes) {
    files.writeFileSync(this.path(name), bytes);
  }

  /** Runs a line of the shell. */
  run(line) {
    const options = {
      cwd: this.folder,
      env: this.environment,
      encoding: "utf8",
      stdio: "pipe",
      timeout: 120_000,
      maxBuffer: Infinity,
    };
    return execFileSync("sh", ["-c", line], options);
  }

  /** Starts a line of the shell, and waits for the first line that it prints. */
  async start(line) {
    const options = { cwd: this.folder, env: this.environment, stdio: ["ignore", "pipe", "pipe"] };
    const child = spawn("sh", ["-c", `exec ${line}`], options);
    this.#children.push(child);
    let errors = "";
    child.stderr.on("data", (text) => (errors += text));
    for await (const first of createInterface(child.stdout)) return { child, first };
    throw new Error(`${line} has ended: ${errors}`);
  }

  /** Starts a virtual screen, and returns a function that writes BGRx pixels from its top on. */
  async startScreen(width, height) {
    const size = `${width}x${height}x24`;
    const line = `Xvfb -displayfd 1 -screen 0 ${size} -fbdir . -noreset -nolisten tcp -nocursor`;
    this.environment.DISPLAY = `:${(await this.start(line)).first}`;
    const memory = files.openSync(this.path("Xvfb_screen0"), "r+");
    const start = files.fstatSync(memory).size - 4 * width * height;
    return (pixels) => files.writeSync(memory, pixels, 0, pixels.length, start);
  }

  /** A page that has the helpers of `equip`, and that fails the test if its script throws. */
  async visit(address, options) {
    const page = await this.browser.newPage(options);
    page.on("pageerror", (error) => {
      throw error;
    });
    await page.addInitScript(equip);
    await page.goto(new URL(address, this.address).href);
    return page;
  }

  /** A page with a player, once that has shown a picture or an error. */
  async play(src, attributes = {}, options = {}) {
    const page = await this.visit("page.html", options);
    await page.evaluate(
      (attributes) => {
        const made = document.createElement("tessera-player");
        for (const [name, value] of Object.entries(attributes)) made.setAttribute(name, value);
        document.body.append(made);
      },
      { src, ...attributes },
    );
    await page.waitForFunction("player.readyState || player.error");
    return page;
  }

  /** A page with `openModule(address)`, which opens a file in the built player's own module. */
  async visitModule() {
    const script = files.readFileSync(join(DIST, "tessera-player.js"), "utf8");
    const packed = /"(\/Td6WFo[^"]+)"/.exec(script)[1];
    const entryPoints = [join(ROOT, "player/src/worker/module.ts")];
    const built = buildSync({ entryPoints, bundle: true, globalName: "parts", write: false });
    const page = await this.visit("page.html");
    const opener = `var openModule = (${openModule}).bind(null, parts.Module, "${packed}");`;
    await page.addScriptTag({ content: built.outputFiles[0].text + opener });
    return page;
  }

  /** With `?whole`, it is a server without ranges. */
  #serve(request, response) {
    const { pathname, search } = new URL(request.url, this.address);
    const name = decodeURIComponent(pathname.slice(1));
    if (!files.existsSync(this.path(name))) return response.writeHead(404).end();
    const { size } = files.statSync(this.path(name));
    const range = search === "?whole" ? null : /(\d+)-(\d*)/.exec(request.headers.range ?? "");
    const start = Number(range?.[1] ?? 0);
    const end = Math.min(size - 1, Number(range?.[2] || Infinity));
    if (start > end) return response.writeHead(range ? 416 : 200).end();
    response.writeHead(range ? 206 : 200, {
      "Content-Type": TYPES[extname(name)] ?? "application/octet-stream",
      "Content-Length": end - start + 1,
      "Cache-Control": "no-store",
      ...(range && { "Accept-Ranges": "bytes", "Content-Range": `bytes ${start}-${end}/${size}` }),
    });
    const count = ({ length }) => this.served.set(name, (this.served.get(name) ?? 0) + length);
    const stream = files.createReadStream(this.path(name), { start, end }).on("data", count);
    stream.pipe(response.on("close", () => stream.destroy()));
  }
}

export async function stop(child) {
  if (child.exitCode !== null || child.signalCode !== null) return;
  child.kill();
  await once(child, "exit");
}

export async function waitUntil(condition) {
  for (const deadline = Date.now() + 30_000; !(await condition());) {
    if (Date.now() > deadline) throw new Error(`waited in vain for ${condition}`);
    await new Promise((resolve) => setTimeout(resolve, 20));
  }
}

/** Runs in a page. */
async function openModule(Module, packed, address) {
  const file = new Uint8Array(await (await fetch(address)).arrayBuffer());
  const module = await Module.create(packed, 2 ** 27);
  module.readFile = (offset, target) => {
    const bytes = file.subarray(offset, offset + target.length);
    target.set(bytes);
    return bytes.length;
  };
  module.exports.file_open(file.length, 0);
  return module;
}

/** Runs in each page. */
function equip() {
  const find = () => document.querySelector("tessera-player");
  const canvas = () => find().shadowRoot.querySelector("canvas");
  Object.defineProperty(window, "player", { get: find });
  const read = (x = 0, y = 0, width = canvas().width, height = canvas().height) =>
    canvas().getContext("2d").getImageData(x, y, width, height).data;
  window.pixels = (...area) => read(...area).join();
  window.heard = (name) =>
    new Promise((resolve, reject) => {
      find().addEventListener(name, () => resolve());
      setTimeout(() => reject(new Error(`waited in vain for ${name}`)), 30_000);
    });
  window.seek = async (time) => {
    find().currentTime = time;
    await window.heard("seeked");
  };
  /** The number of a frame of `picture` in clips.js. */
  window.shown = () => read(0, 0, 1, 1)[0];
}

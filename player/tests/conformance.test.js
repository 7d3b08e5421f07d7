import assert from "node:assert/strict";
import { readdirSync, readFileSync, symlinkSync } from "node:fs";
import { join } from "node:path";
import { test } from "node:test";
import { gzipSync } from "node:zlib";

import { Desk, DIST, ROOT } from "./support.js";

const STREAMS = join(ROOT, "codec/tests/conformance");

/** Runs in the page. */
async function hashesOf(address) {
  const module = await window.openModule(address);
  const hashes = [];
  while (module.exports.file_next(0) === 0) {
    if (module.decode(module.bytes) !== 0) throw new Error(module.cause);
    module.exports.decoder_samples();
    const hash = new Uint8Array(await crypto.subtle.digest("SHA-256", module.bytes));
    hashes.push([...hash].map((byte) => byte.toString(16).padStart(2, "0")).join(""));
    module.paint(false);
  }
  return hashes;
}

test("every conformance stream gives its hashes in the module that ships", async (context) => {
  const desk = await Desk.open();
  context.after(() => desk.close());
  symlinkSync(STREAMS, desk.path("streams"));
  const page = await desk.visitModule();
  const names = readdirSync(STREAMS).filter((name) => name.endsWith(".tess"));
  assert.ok(names.length >= 67);
  for (const name of names) {
    const lines = readFileSync(join(STREAMS, name.replace(/tess$/, "frames")), "utf8");
    const expected = lines.match(/[0-9a-f]{64}/g);
    assert.deepEqual(await page.evaluate(hashesOf, `streams/${name}`), expected, name);
  }
});

test("the player with its decoder takes at most 300 kB gzipped", () => {
  const { length } = gzipSync(readFileSync(join(DIST, "tessera-player.js")));
  assert.ok(length <= 300_000, `${length} bytes`);
});

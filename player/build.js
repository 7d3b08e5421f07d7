// Bundles the player with its worker and its module into dist/. scripts/player runs it.
// @ts-check

import { execFileSync } from "node:child_process";
import { existsSync, readFileSync, writeFileSync } from "node:fs";
import { fileURLToPath } from "node:url";
import { gzipSync } from "node:zlib";

import { buildSync } from "esbuild";

const folder = fileURLToPath(new URL(".", import.meta.url));
const banner = `/*! tessera-player: Mozilla Public License 2.0. xz-decompress: MIT,
Copyright Steve Sanderson and Tim Perry. The Rust crates inside: MIT or Apache-2.0. */
`;

/**
 * @param {string} entry
 * @param {Record<string, string>} [define]
 * @returns {string}
 */
function bundle(entry, define) {
  const { outputFiles } = buildSync({
    absWorkingDir: folder,
    entryPoints: [entry],
    bundle: true,
    minify: true,
    legalComments: "none",
    target: "es2022",
    loader: { ".css": "text" },
    define,
    write: false,
  });
  return outputFiles.map(({ text }) => text).join("");
}

/**
 * A file that is unchanged keeps its date, so that the command is not built again.
 * @param {string} name
 * @param {string | Buffer} content
 */
function write(name, content) {
  const path = `${folder}dist/${name}`;
  if (existsSync(path) && readFileSync(path).equals(Buffer.from(content))) return;
  writeFileSync(path, content);
}

// The decoder has many near copies of its loops, which lie too far apart for gzip to see.
const packing = ["--check=crc32", "--lzma2=preset=9e,dict=2MiB,pb=0", "--stdout"];
const packed = execFileSync("xz", packing, { input: readFileSync(process.argv[2] ?? 0) });
const player = bundle("src/element.ts", {
  WORKER_SCRIPT: JSON.stringify(bundle("src/worker/main.ts")),
  PACKED_MODULE: JSON.stringify(packed.toString("base64")),
});
if (/<\/script|<!--/i.test(player)) throw new Error("The player cannot stand inside a page.");
write("tessera-player.js", banner + player);
write("drop.js", bundle("src/drop.ts"));
write("index.html", readFileSync(`${folder}index.html`));
const kilobytes = Math.round(gzipSync(banner + player, { level: 9 }).length / 1000);
console.log(`${folder}dist/tessera-player.js: ${kilobytes} kB gzipped`);

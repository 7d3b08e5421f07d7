// What MP4, QuickTime or Matroska says about a file.
//
// Tessera's packets state their own times and are found among any other bytes, and the browser
// demuxes the sound. So no table of samples is read, and a file that was never finished plays too.

import type { Blocks } from "./blocks";

export interface Container {
  /** False if it names its tracks, and none is Tessera's. */
  mayBeOurs: boolean;
  isCut: boolean;
  /** In seconds, or 0 if it is not stated. */
  duration: number;
  /** If it has sound: the time in the container of the first picture. */
  soundStart?: number;
  remark?: string;
}

/** `start` and `end` are those of its content. */
interface Box {
  type: string;
  start: number;
  end: number;
}

const MATROSKA_SIGNATURE = "\x1a\x45\xdf\xa3";
const MATROSKA_CLUSTER = "\x1f\x43\xb6\x75";
const MATROSKA_SEGMENT = "\x18\x53\x80\x67\x01";
const MATROSKA_HEAD_BYTES = 64 << 10;
const NO_SOUND = "Matroska plays without its sound here. tessera convert makes an MP4 of it.";
const FIRST_BOXES = ["ftyp", "moov", "mdat", "wide", "free"];
/** More than any header has side by side. */
const MAX_BOXES = 64;

export async function describeContainer(blocks: Blocks): Promise<Container | undefined> {
  const start = textOf(await blocks.read(0, 8));
  if (start.startsWith(MATROSKA_SIGNATURE)) return describeMatroska(blocks);
  return FIRST_BOXES.includes(start.slice(4)) ? describeMp4(blocks) : undefined;
}

async function describeMatroska(blocks: Blocks): Promise<Container> {
  const bytes = await blocks.read(0, MATROSKA_HEAD_BYTES);
  const [head = ""] = textOf(bytes).split(MATROSKA_CLUSTER);
  // Muxers give the segment's length seven bytes, which are all ones until it is known.
  const place = head.indexOf(MATROSKA_SEGMENT) + MATROSKA_SEGMENT.length;
  const length = place > MATROSKA_SEGMENT.length ? numberOf(bytes.subarray(place, place + 7)) : 0;
  return {
    mayBeOurs: head.includes("V_MS/VFW/FOURCC"),
    isCut: length > blocks.source.length && length < 2 ** 55,
    duration: 0,
    // Only the video has cues, by which a browser that does not know it cannot seek the sound.
    remark: /A_(OPUS|VORBIS|AAC|FLAC|MPEG|PCM)/.test(head) ? NO_SOUND : undefined,
  };
}

async function describeMp4(blocks: Blocks): Promise<Container> {
  const { length } = blocks.source;
  const top = await childrenOf(blocks, { type: "", start: 0, end: length });
  const movie = top.find(({ type }) => type === "moov");
  const isCut = !movie || top.some(({ end }) => end > length);
  if (!movie) return { mayBeOurs: true, isCut, duration: 0 };

  const movieScale = await scaleOf(blocks, movie, "mvhd");
  const extent = await contentOf(blocks, movie, "mvex", "mehd");
  const duration = numberOf(extent.subarray(4, extent[0] === 1 ? 12 : 8)) / movieScale || 0;
  let [videoStart, hasSound] = [NaN, false];
  for (const track of await childrenOf(blocks, movie)) {
    if (track.type !== "trak") continue;
    hasSound ||= textOf(await contentOf(blocks, track, "mdia", "hdlr")).startsWith("soun", 8);
    const entry = await contentOf(blocks, track, "mdia", "minf", "stbl", "stsd");
    if (!textOf(entry).startsWith("tess", 12)) continue;
    const edits = await contentOf(blocks, track, "edts", "elst");
    videoStart = startOf(edits, movieScale, await scaleOf(blocks, track, "mdia", "mdhd"));
  }
  const soundStart = hasSound ? videoStart : undefined;
  return { mayBeOurs: !Number.isNaN(videoStart), isCut, duration, soundStart };
}

/** An empty edit delays a track, and the first real one may skip its beginning. */
function startOf(edits: Uint8Array, movieScale: number, trackScale: number): number {
  const size = edits[0] === 1 ? 8 : 4;
  let delay = 0;
  for (let place = 8; place + 2 * size <= edits.length; place += 2 * size + 4) {
    const skipped = edits.subarray(place + size, place + 2 * size);
    if (skipped[0] !== 0xff) return delay - numberOf(skipped) / trackScale || 0;
    delay += numberOf(edits.subarray(place, place + size)) / movieScale;
  }
  return 0;
}

/** The ticks a second in a movie's header or a track's. */
async function scaleOf(blocks: Blocks, parent: Box, ...path: string[]): Promise<number> {
  const header = await contentOf(blocks, parent, ...path);
  const place = header[0] === 1 ? 20 : 12;
  return numberOf(header.subarray(place, place + 4)) || NaN;
}

/** The first bytes of the box at `path`, or none if there is no such box. */
async function contentOf(blocks: Blocks, parent: Box, ...path: string[]): Promise<Uint8Array> {
  let box: Box | undefined = parent;
  for (const name of path) {
    box = box && (await childrenOf(blocks, box)).find(({ type }) => type === name);
  }
  return box ? blocks.read(box.start, Math.min(box.end, box.start + 128)) : new Uint8Array();
}

/** It stops at the first fragment, of which there may be thousands. */
async function childrenOf(blocks: Blocks, parent: Box): Promise<Box[]> {
  const boxes: Box[] = [];
  for (let offset = parent.start; offset + 8 <= parent.end && boxes.length < MAX_BOXES;) {
    const header = await blocks.read(offset, offset + 16);
    const [type, short] = [textOf(header.subarray(4, 8)), numberOf(header.subarray(0, 4))];
    const size = short === 1 ? numberOf(header.subarray(8)) : short || parent.end - offset;
    if (header.length < 8 || size < 8 || type === "moof") break;
    boxes.push({ type, start: offset + (short === 1 ? 16 : 8), end: offset + size });
    offset += size;
  }
  return boxes;
}

function numberOf(bytes: Uint8Array): number {
  return bytes.reduce((value, byte) => 256 * value + byte, 0);
}

function textOf(bytes: Uint8Array): string {
  return Array.from(bytes, (byte) => String.fromCharCode(byte)).join("");
}

// Tells where things happen in a recording: from the sizes of packets, and from what they paint.

import type { Painting } from "../protocol";
import type { Packet } from "./track";

const PARTS = 240;
/** The packet of an unchanged picture has no more. */
const STILL_BYTES = 24;
/** A key frame of the same screen differs in size from the last by less than this share. */
const SAME_KEY_SHARE = 0.02;
/** The bytes a second that show as the faintest level and as the highest. */
const [FAINT_RATE, FULL_RATE] = [300, 300_000];
/** A caret or a spinner lies within so many pixels, and comes back within so many changes. */
const BLINK_PIXELS = 4 * 64 * 64;
const BLINK_STATES = 16;

/** Knows the key frames that only repeat the screen. */
class KeyFrames {
  #lastBytes: number | undefined;

  isRepeat({ bytes, isKey }: Packet): boolean {
    if (!isKey) return false;
    const last = this.#lastBytes ?? bytes.length;
    this.#lastBytes = bytes.length;
    return Math.abs(bytes.length - last) <= SAME_KEY_SHARE * last;
  }
}

export class Activity {
  /** Bytes in each part: as guessed from probes, and as counted. */
  readonly #estimated = new Float32Array(PARTS);
  readonly #counted = new Float32Array(PARTS).fill(NaN);

  constructor(readonly duration: number) {}

  estimate(from: number, to: number, bytes: number): void {
    const [first, last] = [this.#part(from), this.#part(to)];
    this.#estimated.fill(bytes / (last - first + 1), first, last + 1);
  }

  /** Returns a function that takes packets in their order. */
  follower(): (packet: Packet) => void {
    const keys = new KeyFrames();
    let [part, bytes] = [-1, 0];
    return (packet) => {
      const next = this.#part(packet.start);
      if (part >= 0) this.#counted.fill(0, part + 1, next);
      [part, bytes] = [next, next === part ? bytes : 0];
      if (!keys.isRepeat(packet)) bytes += Math.max(0, packet.bytes.length - STILL_BYTES);
      this.#counted[part] = Math.max(bytes, this.#counted[part] || 0);
    };
  }

  levels(): Float32Array {
    return this.#counted.map((counted, part) => {
      const bytes = Number.isNaN(counted) ? (this.#estimated[part] ?? 0) : counted;
      const rate = bytes / Math.max(this.duration / PARTS, 1 / 30);
      return Math.min(1, Math.log1p(rate / FAINT_RATE) / Math.log(FULL_RATE / FAINT_RATE));
    });
  }

  #part(time: number): number {
    return Math.min(PARTS - 1, Math.floor((time / this.duration) * PARTS) || 0);
  }
}

/** Tells a change that a viewer would want to see from a blinking caret. */
export class Novelty {
  readonly #keys = new KeyFrames();
  readonly #recent: number[] = [];

  isNew(packet: Packet, { patches }: Painting): boolean {
    if (this.#keys.isRepeat(packet) || patches.length === 0) return false;
    const pixels = patches.reduce((sum, { width, height }) => sum + width * height, 0);
    if (pixels > BLINK_PIXELS) return true;
    let hash = 0;
    const mix = (value: number): void => {
      hash = Math.imul(hash ^ value, 0x9e3779b1);
      hash ^= hash >>> 15;
    };
    for (const patch of patches) {
      [patch.x, patch.y].forEach(mix);
      new Uint32Array(patch.pixels).forEach(mix);
    }
    if (this.#recent.includes(hash)) return false;
    if (this.#recent.push(hash) > BLINK_STATES) this.#recent.shift();
    return true;
  }
}

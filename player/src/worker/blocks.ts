// Keeps the parts of a file that were used last, for readers that cannot wait.

import type { Source } from "./source";

const BLOCK_BYTES = 32 << 10;
const KEPT_BLOCKS = (32 << 20) / BLOCK_BYTES;

export class Blocks {
  /** By number, with the one that was used last at the end. */
  readonly #held = new Map<number, Uint8Array>();
  readonly #coming = new Map<number, Promise<void>>();
  /** The first byte that `copy` lacked last. */
  lacked = 0;
  /** Nothing is given up while this is above 0. */
  pins = 0;

  constructor(readonly source: Source) {}

  /** Returns the number of bytes, which is 0 at the end of the file, or -1 if they are not held. */
  copy(offset: number, target: Uint8Array): number {
    if (offset >= this.source.length) return 0;
    const number = Math.floor(offset / BLOCK_BYTES);
    const block = this.#held.get(number);
    if (!block) {
      this.lacked = offset;
      return -1;
    }
    this.#held.delete(number);
    this.#held.set(number, block);
    const bytes = block.subarray(offset % BLOCK_BYTES, (offset % BLOCK_BYTES) + target.length);
    target.set(bytes);
    return bytes.length;
  }

  /** Fetches the block at `offset`, and those after it that are missing, up to `length` bytes. */
  async fetch(offset: number, length: number): Promise<void> {
    const first = Math.floor(offset / BLOCK_BYTES);
    const limit = Math.min(offset + length, this.source.length) / BLOCK_BYTES;
    let end = first;
    while (end < limit && !this.#held.has(end) && !this.#coming.has(end)) end++;
    if (end > first) {
      const fetched = this.#fetchRun(first, end);
      for (let number = first; number < end; number++) this.#coming.set(number, fetched);
    }
    await this.#coming.get(first);
  }

  async read(start: number, end: number): Promise<Uint8Array> {
    const bytes = new Uint8Array(Math.max(0, Math.min(end, this.source.length) - start));
    for (let filled = 0; filled < bytes.length;) {
      const count = this.copy(start + filled, bytes.subarray(filled));
      if (count >= 0) filled += count;
      else await this.fetch(start + filled, bytes.length - filled);
    }
    return bytes;
  }

  /** Starts on what a reader at `offset` will soon need. It meets any failure itself then. */
  prefetch(offset: number, length: number): void {
    for (let ahead = offset; ahead < offset + length; ahead += BLOCK_BYTES) {
      const number = Math.floor(ahead / BLOCK_BYTES);
      if (this.#held.has(number) || this.#coming.has(number)) continue;
      this.fetch(ahead, length).catch(() => undefined);
      return;
    }
  }

  async #fetchRun(first: number, end: number): Promise<void> {
    try {
      const last = Math.min(end * BLOCK_BYTES, this.source.length);
      const bytes = await this.source.read(first * BLOCK_BYTES, last);
      for (const number of this.#held.keys()) {
        if (this.pins > 0 || this.#held.size <= KEPT_BLOCKS) break;
        this.#held.delete(number);
      }
      for (let number = first; number < end; number++) {
        const start = (number - first) * BLOCK_BYTES;
        this.#held.set(number, bytes.slice(start, start + BLOCK_BYTES));
      }
    } finally {
      for (let number = first; number < end; number++) this.#coming.delete(number);
    }
  }
}

// The Rust decoder. `player/wasm/src/boundary.rs` describes each function.

import { XzReadableStream } from "xz-decompress";

import type { Painting, Patch } from "../protocol";

export enum Status {
  Done,
  Nothing,
  Wait,
  Damaged,
  Unsupported,
}

interface Exports {
  memory: WebAssembly.Memory;
  file_open(length: number, isOneStream: number): Status;
  file_seek(cursor: number, time: number): Status;
  file_jump(cursor: number, offset: number): Status;
  file_next(cursor: number): Status;
  decoder_open(maxPixels: number): void;
  decoder_reset(): void;
  decoder_decode(length: number): Status;
  decoder_samples(): Status;
  decoder_paint(whole: number): Status;
}

export class Module {
  /** What the last call gave. */
  bytes = new Uint8Array();
  numbers: number[] = [];
  /** Fills `target` from the file. Returns the number of bytes, or -1 if they are not there yet. */
  readFile: (offset: number, target: Uint8Array) => number = () => 0;
  exports!: Exports;
  #packet: Uint8Array = new Uint8Array();
  #patches: Patch[] = [];

  static async create(packed: string, maxPixels: number): Promise<Module> {
    const text = atob(packed);
    const bytes = new Uint8Array(text.length).map((_, index) => text.charCodeAt(index));
    const code = await new Response(new XzReadableStream(new Blob([bytes]).stream())).arrayBuffer();
    const module = new Module();
    const { instance } = await WebAssembly.instantiate(code, { host: module.#host() });
    module.exports = instance.exports as unknown as Exports;
    module.exports.decoder_open(maxPixels);
    return module;
  }

  /** Why the last call said `Damaged` or `Unsupported`. */
  get cause(): string {
    return new TextDecoder().decode(this.bytes);
  }

  decode(packet: Uint8Array): Status {
    this.#packet = packet;
    return this.exports.decoder_decode(packet.length);
  }

  paint(whole: boolean): Painting | undefined {
    const patches: Patch[] = (this.#patches = []);
    const status = this.exports.decoder_paint(Number(whole));
    if (status === Status.Unsupported) throw new Error(this.cause);
    if (status !== Status.Done) return undefined;
    const [width = 0, height = 0, across = 0, down = 0] = this.numbers;
    return { width, height, pixelAspect: across > 0 && down > 0 ? across / down : 1, patches };
  }

  #host(): WebAssembly.ModuleImports {
    // Addresses arrive signed, and the memory moves when it grows.
    const view = (address: number, length: number): Uint8Array<ArrayBuffer> =>
      new Uint8Array(this.exports.memory.buffer, address >>> 0, length >>> 0);
    return {
      read_file: (offset: number, address: number, length: number) =>
        this.readFile(offset, view(address, length)),
      read_packet: (address: number, length: number) => {
        view(address, length).set(this.#packet);
      },
      take_bytes: (address: number, length: number) => {
        this.bytes = view(address, length).slice();
      },
      take_numbers: (address: number, count: number) => {
        this.numbers = [...new Float64Array(this.exports.memory.buffer, address >>> 0, count)];
      },
      take_patch: (...values: [number, number, number, number, number, number]) => {
        const [x, y, width, height, address, stride] = values;
        const row = 4 * width;
        const rows = view(address, (height - 1) * stride + row);
        const pixels = stride === row ? rows.slice() : new Uint8Array(row * height);
        for (let line = 0; stride !== row && line < height; line++) {
          pixels.set(rows.subarray(line * stride, line * stride + row), line * row);
        }
        this.#patches.push({ x, y, width, height, pixels: pixels.buffer });
      },
    };
  }
}

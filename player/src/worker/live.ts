// Watches `tessera share`. docs/format/websocket.md has the protocol.

import type { Update } from "../protocol";
import { type Module, Status } from "./module";

const [MIN_RETRY_TIME, MAX_RETRY_TIME] = [250, 3000];
/** The sender repeats a still picture, so a connection that is silent this long has died. */
const SILENT_TIME = 15_000;

/** Every packet is decoded as it comes. Pictures are painted only as fast as the page takes them. */
export class Live {
  readonly #opened = performance.now();
  #retryTime = MIN_RETRY_TIME;
  #frames = 0;
  #failure: Error | undefined;
  #wake: (() => void) | undefined;

  constructor(
    readonly module: Module,
    readonly address: string,
    readonly onConnection: (isUp: boolean) => void,
  ) {
    this.#connect();
  }

  async next(whole: boolean): Promise<Update> {
    while (this.#frames === 0 && !this.#failure) {
      await new Promise<void>((resolve) => (this.#wake = resolve));
    }
    if (this.#failure) throw this.#failure;
    const [start, frames] = [(performance.now() - this.#opened) / 1000, this.#frames];
    this.#frames = 0;
    return { start, end: start, isLast: false, frames, painting: this.module.paint(whole) };
  }

  #connect(): void {
    const socket = new WebSocket(this.address);
    socket.binaryType = "arraybuffer";
    const leave = (): void => {
      clearTimeout(watchdog);
      socket.onmessage = socket.onclose = null;
      socket.close();
      if (this.#failure) return;
      this.onConnection(false);
      this.module.exports.decoder_reset();
      setTimeout(() => {
        this.#connect();
      }, this.#retryTime);
      this.#retryTime = Math.min(MAX_RETRY_TIME, 2 * this.#retryTime);
    };
    let watchdog = setTimeout(leave, SILENT_TIME);
    socket.onclose = leave;
    socket.onopen = () => {
      this.onConnection(true);
    };
    socket.onmessage = ({ data }: MessageEvent<ArrayBuffer>) => {
      clearTimeout(watchdog);
      watchdog = setTimeout(leave, SILENT_TIME);
      socket.send(this.#decode(new Uint8Array(data)) ? "+" : "-");
      this.#wake?.();
      if (this.#failure) leave();
    };
  }

  #decode(packet: Uint8Array): boolean {
    const status = this.module.decode(packet);
    if (status === Status.Unsupported) {
      this.#failure = new Error(`This stream cannot be played: ${this.module.cause}.`);
    } else if (status === Status.Done) {
      this.#frames++;
      this.#retryTime = MIN_RETRY_TIME;
    }
    return status === Status.Done || status === Status.Nothing;
  }
}

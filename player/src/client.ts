// The page's end of a worker.

import type { Calls, Message, Opened, Request, Update } from "./protocol";

type Notice = Exclude<Message, { kind: "result" | "failure" }>;

let scriptAddress: string | undefined;

export class Client implements Calls {
  readonly #worker: Worker;
  readonly #waiting: { resolve(value: unknown): void; reject(error: Error): void }[] = [];

  constructor(onNotice: (notice: Notice) => void) {
    // A worker from a blob starts on any origin, and from `file:`.
    scriptAddress ??= URL.createObjectURL(new Blob([WORKER_SCRIPT], { type: "text/javascript" }));
    this.#worker = new Worker(scriptAddress);
    this.#worker.onmessage = ({ data }: MessageEvent<Message>) => {
      if (data.kind === "result") this.#waiting.shift()?.resolve(data.value);
      else if (data.kind === "failure") this.#waiting.shift()?.reject(new Error(data.cause));
      else onNotice(data);
    };
    this.#worker.onerror = () => {
      const error = new Error("The decoder has failed, or this page does not allow its worker.");
      this.#waiting.shift()?.reject(error);
    };
    this.#worker.postMessage(PACKED_MODULE);
  }

  open(source: string | Blob, maxPixels: number): Promise<Opened> {
    return this.#call(["open", source, maxPixels]);
  }

  seek(time: number): Promise<Update> {
    return this.#call(["seek", time]);
  }

  next(until: number, skipIdle: boolean): Promise<Update> {
    return this.#call(["next", until, skipIdle]);
  }

  close(): void {
    this.#worker.onmessage = this.#worker.onerror = null;
    this.#worker.terminate();
    const error = new DOMException("Another source was loaded.", "AbortError");
    for (const call of this.#waiting.splice(0)) call.reject(error);
  }

  #call<Result>(request: Request): Promise<Result> {
    this.#worker.postMessage(request);
    return new Promise((resolve, reject) => this.#waiting.push({ resolve, reject }));
  }
}

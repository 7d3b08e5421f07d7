// What the page and the worker say to each other. Times are seconds from the first picture.

export interface Patch {
  x: number;
  y: number;
  width: number;
  height: number;
  /** RGBA. */
  pixels: ArrayBuffer;
}

export interface Size {
  width: number;
  height: number;
  /** A pixel's width over its height. */
  pixelAspect: number;
}

/** What must be drawn over the painting before it. */
export interface Painting extends Size {
  patches: Patch[];
}

/** One or more frames, of which the last is painted. */
export interface Update {
  start: number;
  /** When the next frame starts, or the recording ends. */
  end: number;
  isLast: boolean;
  frames: number;
  /** Absent while there is no good picture. */
  painting?: Painting;
  /** Nothing happens from this time to `start`. */
  idleFrom?: number;
  /** What was wrong on the way. */
  problem?: string;
}

export interface Opened {
  duration: number;
  /** What an `<audio>` element can play, and its time at the first picture. */
  sound?: { source: string | Blob; start: number };
  /** Something to know that is no error. */
  remark?: string;
}

export interface Calls {
  open(source: string | Blob, maxPixels: number): Promise<Opened>;
  /** The whole picture that is on show at `time`. */
  seek(time: number): Promise<Update>;
  /** The next frame, and with it any others that start by `until`, which is -1 while paused. */
  next(until: number, skipIdle: boolean): Promise<Update>;
}

export type Request = { [Name in keyof Calls]: [Name, ...Parameters<Calls[Name]>] }[keyof Calls];

/** Each request gets a `result` or a `failure`, in their order. The others come at any time. */
export type Message =
  | { kind: "result"; value: Opened | Update }
  | { kind: "failure"; cause: string }
  /** How much happens in each equal part of the recording, from 0 to 1. */
  | { kind: "activity"; levels: Float32Array }
  | { kind: "connection"; isUp: boolean };

export function isLive(source: string | Blob): source is string {
  return typeof source === "string" && /^wss?:/.test(source);
}

export function causeOf(error: unknown): string {
  return error instanceof Error ? error.message : String(error);
}

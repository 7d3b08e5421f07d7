// Plays one source: keeps a few frames decoded ahead, and shows each when the clock says.

import { Client } from "./client";
import type { Clock } from "./clock";
import { causeOf, isLive, type Painting, type Update } from "./protocol";

/** How far decoding runs ahead, which hides a slow frame. */
const [MAX_QUEUED_FRAMES, MAX_QUEUED_BYTES] = [15, 96 << 20];
const PAUSED_FRAMES = 4;
/** At high speeds, frames that follow each other faster than this are not all painted. */
const PAINTS_PER_SECOND = 65;
/** The clock stops for a frame that is this many seconds late. */
const MAX_LATENESS = 0.3;
/** In milliseconds. It also keeps a hidden page going, which gets no animation frames. */
const TIME_UPDATE_INTERVAL = 250;
/** Further back than any rounding of timestamps, and less than any frame lasts. */
const STEP_BACK = 0.00075;

export interface Audience {
  readonly settings: { readonly loop: boolean; readonly skipIdle: boolean };
  draw(painting: Painting): void;
  /** An event of `<video>`. */
  announce(event: string): void;
  /** The time has moved on. */
  advance(): void;
  complain(cause: string): void;
  remark(text: string): void;
  showActivity(levels: Float32Array): void;
  showConnection(isUp: boolean): void;
}

export class Playback {
  duration = NaN;
  paused = true;
  hasFailed = false;
  readonly quality = { totalVideoFrames: 0, droppedVideoFrames: 0 };
  /** The first picture is on show, or it never will be. */
  readonly ready: Promise<void>;
  readonly #client: Client;
  readonly #isLive: boolean;
  #shown: Update | undefined;
  #queue: Update[] = [];
  /** The time that is being sought. */
  #target: { time: number; snaps: boolean } | undefined;
  #isDecoding = false;
  #isClosed = false;
  #animation = 0;
  readonly #timer: ReturnType<typeof setInterval>;

  constructor(
    source: string | Blob,
    maxPixels: number,
    readonly clock: Clock,
    readonly audience: Audience,
  ) {
    this.#isLive = isLive(source);
    this.#client = new Client((notice) => {
      if (notice.kind === "activity") audience.showActivity(notice.levels);
      else audience.showConnection(notice.isUp);
    });
    this.#timer = setInterval(() => {
      if (this.paused) return;
      this.#tick();
      audience.announce("timeupdate");
    }, TIME_UPDATE_INTERVAL);
    this.ready = this.#open(source, maxPixels);
    this.ready.catch((error: unknown) => {
      this.#fail(error);
    });
  }

  get isReady(): boolean {
    return this.#shown !== undefined;
  }

  get seeking(): boolean {
    return this.#target !== undefined;
  }

  get time(): number {
    if (this.#isLive) return this.#shown?.start ?? 0;
    return this.#target?.time ?? Math.max(0, Math.min(this.clock.time, this.duration || 0));
  }

  get ended(): boolean {
    return !this.seeking && this.#shown?.isLast === true && this.time >= this.duration;
  }

  close(): void {
    this.#isClosed = this.paused = true;
    this.#client.close();
    clearInterval(this.#timer);
    cancelAnimationFrame(this.#animation);
    this.clock.load(undefined);
  }

  async play(): Promise<void> {
    if (this.hasFailed) throw new DOMException("It cannot be played.", "NotSupportedError");
    if (this.ended) this.seek(0);
    if (this.paused) {
      this.paused = false;
      this.audience.announce("play");
    }
    await this.ready;
    this.#decodeAhead();
    if (!this.seeking) await this.#run();
  }

  pause(): void {
    if (this.paused) return;
    this.paused = true;
    if (this.clock.isRunning && !this.#isLive) this.#showDue(this.clock.time);
    this.clock.stop();
    this.audience.announce("timeupdate");
    this.audience.announce("pause");
  }

  /** With `snaps`, the time then moves to the start of the frame. */
  seek(time: number, snaps = false): void {
    if (this.#isLive || this.hasFailed) return;
    const limit = Number.isNaN(this.duration) ? Infinity : this.duration;
    this.#target = { time: Math.max(0, Math.min(time, limit)), snaps };
    this.clock.stop();
    this.audience.announce("seeking");
    this.#decodeAhead();
  }

  step(direction: 1 | -1): void {
    this.pause();
    const shown = this.#shown;
    if (!shown || this.seeking || (direction > 0 && shown.isLast)) return;
    this.seek(direction > 0 ? shown.end : shown.start - STEP_BACK, true);
  }

  async #open(source: string | Blob, maxPixels: number): Promise<void> {
    const { duration, sound, remark } = await this.#client.open(source, maxPixels);
    const first = await this.#client.seek(0);
    this.duration = duration;
    this.clock.load(sound, () => {
      this.audience.complain("This browser cannot play the sound.");
    });
    if (remark !== undefined) this.audience.remark(remark);
    this.#show([first]);
    const events = ["durationchange", "loadedmetadata", "loadeddata", "canplay", "canplaythrough"];
    for (const event of events) this.audience.announce(event);
    if (this.#target) this.seek(this.#target.time);
    this.#decodeAhead();
  }

  #fail(error: unknown): void {
    if (this.#isClosed) return;
    this.hasFailed = true;
    this.#target = undefined;
    this.pause();
    this.audience.complain(causeOf(error));
  }

  async #run(): Promise<void> {
    if (this.paused || this.clock.isRunning) return;
    const started = this.clock.start();
    this.audience.announce("playing");
    if (!this.#isLive) this.#animate();
    await started.catch((error: unknown) => {
      this.pause();
      throw error;
    });
  }

  #resume(): void {
    // A refusal has paused it, which the listeners hear.
    this.#run().catch(() => undefined);
  }

  #animate(): void {
    cancelAnimationFrame(this.#animation);
    this.#tick();
    if (!this.clock.isRunning) return;
    this.#animation = requestAnimationFrame(() => {
      this.#animate();
    });
  }

  #tick(): void {
    if (!this.clock.isRunning || this.#isLive) return;
    let time = this.clock.time;
    const next = this.#queue[0];
    if (this.audience.settings.skipIdle && next?.idleFrom !== undefined) {
      if (next.idleFrom <= time && time < next.start) this.clock.time = time = next.start;
    }
    this.#showDue(time);
    this.audience.advance();
    const shown = this.#shown;
    if (shown?.isLast && time >= this.duration) {
      this.#end();
    } else if (shown && !shown.isLast && time > shown.end + MAX_LATENESS * this.clock.rate) {
      this.clock.stop();
      this.audience.announce("waiting");
    }
    this.#decodeAhead();
  }

  #end(): void {
    if (this.audience.settings.loop && this.duration > 0) {
      this.seek(0);
      return;
    }
    this.pause();
    this.audience.announce("ended");
  }

  #showDue(time: number): void {
    const early = this.#queue.findIndex((update) => update.start > time);
    this.#show(this.#queue.splice(0, early < 0 ? this.#queue.length : early));
  }

  #show(updates: Update[]): void {
    const frames = updates.reduce((sum, update) => sum + update.frames, 0);
    const changes = updates.filter((update) => update.painting?.patches.length);
    const unseen = changes.reduce((sum, update) => sum + update.frames, 0) - 1;
    this.quality.totalVideoFrames += frames;
    this.quality.droppedVideoFrames += Math.max(0, unseen);
    for (const update of updates) {
      this.#shown = update;
      if (update.painting) this.audience.draw(update.painting);
      if (update.problem !== undefined) this.audience.complain(update.problem);
    }
  }

  /** Keeps the worker busy, with one call at a time, for as long as there is a use. */
  #decodeAhead(): void {
    if (this.#isDecoding || this.#isClosed || this.hasFailed || !this.#shown) return;
    const last = this.#queue.at(-1) ?? this.#shown;
    if (!this.#target && (last.isLast || this.#isFull())) return;
    this.#isDecoding = true;
    (this.#target ? this.#reach(this.#target) : this.#extend(last)).then(
      () => {
        this.#isDecoding = false;
        this.#decodeAhead();
      },
      (error: unknown) => {
        this.#fail(error);
      },
    );
  }

  #isFull(): boolean {
    if (this.#isLive) return this.paused;
    if (this.paused && this.#queue.length >= PAUSED_FRAMES) return true;
    const patches = this.#queue.flatMap((update) => update.painting?.patches ?? []);
    const bytes = patches.reduce((sum, { pixels }) => sum + pixels.byteLength, 0);
    return this.#queue.length >= MAX_QUEUED_FRAMES || bytes >= MAX_QUEUED_BYTES;
  }

  async #extend(last: Update): Promise<void> {
    const paced = last.start + this.clock.rate / PAINTS_PER_SECOND;
    const until = this.paused ? -1 : Math.max(paced, this.clock.time);
    const update = await this.#client.next(until, !this.paused && this.audience.settings.skipIdle);
    this.#queue.push(update);
    if (this.paused || this.seeking) return;
    if (this.#isLive) {
      this.#showDue(Infinity);
    } else if (!this.clock.isRunning) {
      this.#showDue(this.clock.time);
      if (update.isLast || update.end > this.clock.time) this.#resume();
    }
  }

  async #reach(target: { time: number; snaps: boolean }): Promise<void> {
    const holds = ({ start, end }: Update): boolean => start <= target.time && target.time < end;
    const place = this.#queue.findIndex(holds);
    // As with `<video>`, a seek is never over when its caller goes on.
    await Promise.resolve();
    const updates = place >= 0 ? this.#queue.splice(0, place + 1) : [];
    if (place < 0) {
      this.#queue = [];
      updates.push(await this.#client.seek(target.time));
    }
    this.#show(updates.map((update) => ({ ...update, frames: 0 })));
    if (this.#target !== target) return;
    this.#target = undefined;
    this.clock.time = target.snaps ? (this.#shown?.start ?? 0) : target.time;
    this.audience.announce("timeupdate");
    this.audience.announce("seeked");
    this.#resume();
  }
}

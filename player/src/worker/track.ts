// A recording's packets. The module finds them, and asks for the bytes that it lacks.

import type { Opened } from "../protocol";
import type { Activity } from "./activity";
import type { Blocks } from "./blocks";
import { type Container, describeContainer } from "./container";
import { type Module, Status } from "./module";

const [PLAYING, SURVEYING] = [0, 1];
const NANOSECONDS = 1e9;
const SYNC_WORD = [0xb7, 0x54];
/** The most that one search may fetch, and how far a file of another kind is searched. */
const MAX_SEARCH_BYTES = 512 << 20;
const MAX_FOREIGN_BYTES = 8 << 20;
const MIN_FETCH_BYTES = 32 << 10;
/** About what it takes to learn the time at some byte: the distance between locators. */
const PROBE_BYTES = 128 << 10;
const MAX_PROBES = 256;
/** What the timeline may read: of a file at hand, and of one on a server. */
const [LOCAL_SURVEY_BYTES, REMOTE_SURVEY_BYTES] = [64 << 20, 512 << 10];
/** The share of a file that it may read once that is being watched. */
const THOROUGH_SHARE = 0.05;
/** A container may be this many seconds longer than its video without being cut short. */
const SPARE_SECONDS = 2;
const FOREIGN = "This is not a Tessera recording, or nothing of it is whole.";

export interface Packet {
  bytes: Uint8Array;
  start: number;
  isKey: boolean;
}

export class Track implements Opened {
  duration = 0;
  sound?: Opened["sound"];
  #origin = 0;
  #position = 0;

  private constructor(
    readonly module: Module,
    readonly blocks: Blocks,
    readonly container: Container | undefined,
  ) {}

  static async open(module: Module, blocks: Blocks): Promise<Track> {
    const { length, origin } = blocks.source;
    if (length === 0) throw new Error("The file is empty.");
    const container = await describeContainer(blocks);
    if (container?.mayBeOurs === false) throw new Error("This file holds no Tessera video.");
    module.readFile = (offset, target) => blocks.copy(offset, target);
    const track = new Track(module, blocks, container);
    const start = await blocks.read(0, SYNC_WORD.length);
    const isOurs = container?.isCut === false || SYNC_WORD.every((byte, at) => start[at] === byte);
    // Joins in a container are found only by reading all of it.
    const isOneStream = container !== undefined && length > track.#surveyBytes;
    const times = await track.#call(
      () => module.exports.file_open(length, Number(isOneStream)),
      (status) => (status === Status.Done ? module.numbers : undefined),
      isOurs ? MAX_SEARCH_BYTES : MAX_FOREIGN_BYTES + (isOneStream ? 0 : track.#surveyBytes),
    );
    if (!times) throw new Error(FOREIGN);
    const [first = 0, last = 0] = times;
    [track.#origin, track.duration] = [first, (last - first) / NANOSECONDS];
    if (container?.soundStart !== undefined) {
      track.sound = { source: origin, start: container.soundStart };
    }
    return track;
  }

  /** Goes to the key frame from which the picture at `time` is decoded. */
  async seek(time: number): Promise<void> {
    const timestamp = this.#origin + time * NANOSECONDS;
    const found = await this.#call(
      () => this.module.exports.file_seek(PLAYING, timestamp),
      () => true,
    );
    if (!found) throw new Error("The key frame before that time is too far back to fetch.");
  }

  async next(): Promise<Packet | undefined> {
    const { packet, end } = await this.#read(PLAYING);
    this.#position = end;
    return packet;
  }

  /** Whether the file ends badly. It is known once `next` has given nothing. */
  get isCut(): boolean {
    const { container } = this;
    return container
      ? container.isCut || container.duration > this.duration + SPARE_SECONDS
      : this.#position < this.blocks.source.length;
  }

  /** Starts to fetch so many bytes of what follows. */
  prefetch(length: number): void {
    this.blocks.prefetch(this.#position, length);
  }

  /** Tells `activity` about the whole track, and yields as it goes. */
  async *survey(activity: Activity, isThorough: boolean): AsyncGenerator<void> {
    const { length } = this.blocks.source;
    const budget = isThorough ? THOROUGH_SHARE * length : this.#surveyBytes;
    if (isThorough && budget <= this.#surveyBytes) return;
    if (length <= budget) {
      const note = activity.follower();
      for (let found; (found = (await this.#read(SURVEYING)).packet); yield) note(found);
      return;
    }
    const probes = Math.min(MAX_PROBES, Math.ceil(budget / PROBE_BYTES));
    let last = { end: 0, time: 0 };
    for (let probe = 1; probe <= probes; probe++, yield) {
      let mark = { end: length, time: this.duration };
      if (probe < probes) {
        this.module.exports.file_jump(SURVEYING, Math.floor((length * probe) / probes));
        const { packet, end } = await this.#read(SURVEYING);
        if (packet) mark = { end, time: packet.start };
      }
      // After a join, a probe gets the times of the later stream, which fall.
      if (mark.time <= last.time) continue;
      activity.estimate(last.time, mark.time, mark.end - last.end);
      last = mark;
    }
  }

  get #surveyBytes(): number {
    return this.blocks.source.origin instanceof Blob ? LOCAL_SURVEY_BYTES : REMOTE_SURVEY_BYTES;
  }

  /** `end` is where the last sound packet ends. */
  async #read(cursor: number): Promise<{ packet?: Packet; end: number }> {
    const take = (status: Status): { packet?: Packet; end: number } => {
      const { bytes, numbers } = this.module;
      const [offset = 0, timestamp = 0, isKey = 0] = numbers;
      if (status !== Status.Done) return { end: offset };
      const start = Math.max(0, timestamp - this.#origin) / NANOSECONDS;
      return { packet: { bytes, start, isKey: isKey !== 0 }, end: offset + bytes.length };
    };
    return (await this.#call(() => this.module.exports.file_next(cursor), take)) ?? { end: 0 };
  }

  /**
   * Repeats `attempt` until it has had all the bytes that it reads, or more than `limit`. `take`
   * runs before any other call can replace the module's results.
   */
  async #call<Result>(
    attempt: () => Status,
    take: (status: Status) => Result,
    limit = MAX_SEARCH_BYTES,
  ): Promise<Result | undefined> {
    this.blocks.pins++;
    try {
      for (let fetched = 0; fetched <= limit;) {
        const status = attempt();
        if (status === Status.Unsupported) throw new Error(this.module.cause);
        if (status !== Status.Wait) return take(status);
        // Growing requests keep the number of attempts small.
        const length = MIN_FETCH_BYTES + Math.floor(fetched / 8);
        await this.blocks.fetch(this.blocks.lacked, length);
        fetched += length;
      }
      return undefined;
    } finally {
      this.blocks.pins--;
    }
  }
}

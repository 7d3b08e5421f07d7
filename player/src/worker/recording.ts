// Decodes a recording, a frame or a few at a time.

import type { Painting, Update } from "../protocol";
import { formatTime } from "../time";
import { Activity, Novelty } from "./activity";
import { Blocks } from "./blocks";
import { type Module, Status } from "./module";
import { openSource } from "./source";
import { type Packet, Track } from "./track";

/** A frame that starts this soon after a time is the one meant. People round times. */
const ROUNDING = 0.0005;
/** So many seconds without anything new are shown before the rest is skipped. */
const IDLE_SECONDS = 1;
/** One call of `next`, or one turn of the survey, takes about this many milliseconds at most. */
const [CALL_TIME, SURVEY_TIME] = [100, 5];
/** A time this little ahead is reached by decoding on. */
const NEAR_SECONDS = 2;
const PREFETCH_SECONDS = 3;
const [MIN_PREFETCH_BYTES, MAX_PREFETCH_BYTES] = [128 << 10, 4 << 20];

export class Recording {
  readonly activity: Activity;
  readonly #novelty = new Novelty();
  #note: (packet: Packet) => void;
  /** The packet that was decoded last, and the one after it. */
  #current: Packet | undefined;
  #upcoming: Packet | undefined;
  #lastNovelty = 0;
  #frames = 0;
  /** Where the pictures stopped being good, while they are not. */
  #loss: { time: number; cause: string } | undefined;
  #problem: string | undefined;

  private constructor(
    readonly module: Module,
    readonly blocks: Blocks,
    readonly track: Track,
  ) {
    this.activity = new Activity(track.duration);
    this.#note = this.activity.follower();
  }

  static async open(module: Module, origin: string | Blob): Promise<Recording> {
    const blocks = new Blocks(await openSource(origin));
    return new Recording(module, blocks, await Track.open(module, blocks));
  }

  async seek(time: number): Promise<Update> {
    const ahead = time + ROUNDING - (this.#current?.start ?? Infinity);
    if (ahead < 0 || ahead > NEAR_SECONDS) {
      await this.track.seek(time + ROUNDING);
      this.module.exports.decoder_reset();
      this.#note = this.activity.follower();
      this.#current = this.#loss = undefined;
      this.#upcoming = await this.track.next();
    }
    while (this.#upcoming && (!this.#current || this.#upcoming.start <= time + ROUNDING)) {
      await this.#advance(this.#upcoming);
    }
    [this.#lastNovelty, this.#frames] = [time, 0];
    if (this.#loss) this.#problem ??= describe(this.#loss);
    return this.#update(this.module.paint(true));
  }

  async next(until: number, skipIdle: boolean): Promise<Update> {
    const deadline = performance.now() + CALL_TIME;
    const idleFrom = this.#lastNovelty + IDLE_SECONDS;
    let painting: Painting | undefined;
    for (let packet; (packet = this.#upcoming);) {
      await this.#advance(packet);
      const hasTime = !this.#isOver && performance.now() < deadline;
      if (hasTime && !skipIdle && this.#end <= until) continue;
      const latest = this.module.paint(false);
      const isNew = latest !== undefined && this.#novelty.isNew(packet, latest);
      if (isNew) this.#lastNovelty = packet.start;
      painting = merge(painting, latest);
      const isIdle = skipIdle && !isNew && packet.start > idleFrom;
      if (!hasTime || !(isIdle || this.#end <= until)) break;
    }
    const rate = this.blocks.source.length / this.track.duration;
    const wanted = Math.min(MAX_PREFETCH_BYTES, PREFETCH_SECONDS * rate);
    if (until >= 0) this.track.prefetch(Math.ceil(Math.max(MIN_PREFETCH_BYTES, wanted)));
    const update = this.#update(painting);
    if (skipIdle && update.start > idleFrom) update.idleFrom = idleFrom;
    return update;
  }

  /** Fills in the timeline beside the other work. */
  async survey(isThorough: boolean): Promise<void> {
    const steps = this.track.survey(this.activity, isThorough);
    for (let start = performance.now(); !(await steps.next()).done;) {
      if (performance.now() - start < SURVEY_TIME) continue;
      await new Promise((resolve) => setTimeout(resolve));
      start = performance.now();
    }
  }

  get #isOver(): boolean {
    return !this.#upcoming;
  }

  get #end(): number {
    return this.#upcoming?.start ?? this.track.duration;
  }

  async #advance(packet: Packet): Promise<void> {
    const status = this.module.decode(packet.bytes);
    if (status === Status.Unsupported) {
      throw new Error(`This recording cannot be played: ${this.module.cause}.`);
    } else if (status === Status.Damaged && !this.#loss) {
      this.#loss = { time: this.#current?.start ?? packet.start, cause: this.module.cause };
      this.#problem = describe(this.#loss);
    } else if (status === Status.Done) {
      this.#loss = undefined;
    }
    this.#note(packet);
    this.#frames++;
    this.#current = packet;
    this.#upcoming = await this.track.next();
    if (!this.#upcoming && this.track.isCut) {
      this.#problem ??= `After ${formatTime(packet.start, 1)}, the file is cut short or damaged.`;
    }
  }

  #update(painting: Painting | undefined): Update {
    if (!this.#current) throw new Error("The file holds no picture.");
    const { start } = this.#current;
    const [frames, problem] = [this.#frames, this.#problem];
    [this.#frames, this.#problem] = [0, undefined];
    const end = Math.max(start, this.#end);
    return { start, end, isLast: this.#isOver, frames, painting, problem };
  }
}

function describe({ time, cause }: { time: number; cause: string }): string {
  const span = `from ${formatTime(time, 1)} to the next key frame`;
  return `The file is damaged, and its pictures are lost ${span} (${cause}).`;
}

/** A patch makes an earlier one of the same rectangle needless. */
function merge(earlier: Painting | undefined, later: Painting | undefined): Painting | undefined {
  if (!earlier || !later) return later ?? earlier;
  if (earlier.width !== later.width || earlier.height !== later.height) return later;
  const place = ({ x, y, width }: Painting["patches"][0]): string => `${x} ${y} ${width}`;
  const covered = new Set(later.patches.map(place));
  const kept = earlier.patches.filter((patch) => !covered.has(place(patch)));
  return { ...later, patches: [...kept, ...later.patches] };
}

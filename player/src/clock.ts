// The time of playback. While there is sound, the sound sets it.

import type { Opened } from "./protocol";

/** The sound's position is reported in steps, so a difference below this is left alone. */
const MAX_DRIFT = 0.025;

export class Clock {
  readonly sound = new Audio();
  /** The sound's own time at the first picture, if there is sound. */
  #soundStart: number | undefined;
  #time = 0;
  /** When it was `#time`, in milliseconds, while the clock runs. */
  #since: number | undefined;
  #rate = 1;

  get hasSound(): boolean {
    return this.#soundStart !== undefined;
  }

  get isRunning(): boolean {
    return this.#since !== undefined;
  }

  get time(): number {
    if (this.#since === undefined) return this.#time;
    const time = this.#time + ((performance.now() - this.#since) / 1000) * this.#rate;
    if (this.#soundStart === undefined || this.sound.paused || this.sound.ended) return time;
    const heard = this.sound.currentTime - this.#soundStart;
    if (Math.abs(heard - time) <= MAX_DRIFT * Math.max(1, this.#rate)) return time;
    [this.#time, this.#since] = [heard, performance.now()];
    return heard;
  }

  set time(time: number) {
    this.#time = time;
    if (this.#since !== undefined) this.#since = performance.now();
    if (this.#soundStart !== undefined) this.sound.currentTime = this.#soundStart + time;
  }

  get rate(): number {
    return this.#rate;
  }

  set rate(rate: number) {
    if (this.#since !== undefined) [this.#time, this.#since] = [this.time, performance.now()];
    this.#rate = this.sound.defaultPlaybackRate = this.sound.playbackRate = rate;
  }

  /** Starts again from 0, with this sound or none. */
  load(sound: Opened["sound"], onFailure?: () => void): void {
    this.stop();
    this.#dropSound();
    this.#time = 0;
    if (!sound) return;
    this.#soundStart = sound.start;
    this.sound.onerror = () => {
      this.#dropSound();
      onFailure?.();
    };
    const { source } = sound;
    this.sound.src = typeof source === "string" ? source : URL.createObjectURL(source);
    this.time = 0;
  }

  /** Fails if the browser does not allow sound before the user has acted. */
  async start(): Promise<void> {
    this.#since ??= performance.now();
    // A sound that has ended would start again from its beginning.
    if (!this.hasSound || this.sound.ended) return;
    await this.sound.play().catch((error: unknown) => {
      if (error instanceof DOMException && error.name === "NotAllowedError") throw error;
    });
  }

  stop(): void {
    [this.#time, this.#since] = [this.time, undefined];
    this.sound.pause();
  }

  #dropSound(): void {
    this.#soundStart = undefined;
    this.sound.onerror = null;
    if (!this.sound.src) return;
    URL.revokeObjectURL(this.sound.src);
    this.sound.removeAttribute("src");
    this.sound.load();
  }
}

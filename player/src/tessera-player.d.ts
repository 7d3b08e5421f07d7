/** `<tessera-player>`. What it shares with `<video>` has the same meaning. Times are in seconds. */
export interface TesseraPlayerElement extends HTMLElement {
  /** A `.tess`, MP4 or Matroska file, or the `ws:` or `wss:` address of a live stream. */
  src: string;
  /** A file to play in place of `src`. */
  srcObject: Blob | null;
  autoplay: boolean;
  loop: boolean;
  muted: boolean;
  /** From 0 to 1. */
  volume: number;
  currentTime: number;
  /** From 1/16 to 16. */
  playbackRate: number;
  /** Whether playing jumps over the times in which nothing happens. */
  skipIdle: boolean;
  /** Whether one pixel of the picture takes one pixel of the screen. */
  actualSize: boolean;
  /** NaN until it is known, and Infinity for a live stream. */
  readonly duration: number;
  readonly paused: boolean;
  readonly ended: boolean;
  readonly seeking: boolean;
  /** 0 until the first picture is shown, and then 4. */
  readonly readyState: number;
  readonly videoWidth: number;
  readonly videoHeight: number;
  /** The last thing that was wrong. A damaged file plays on after it where it can. */
  readonly error: Error | null;
  load(): void;
  play(): Promise<void>;
  pause(): void;
  /** Pauses, and shows the next frame or the one before. */
  step(direction: 1 | -1): void;
  /** The picture on show, as a PNG. */
  toBlob(): Promise<Blob>;
  getVideoPlaybackQuality(): { totalVideoFrames: number; droppedVideoFrames: number };
}

declare global {
  interface HTMLElementTagNameMap {
    "tessera-player": TesseraPlayerElement;
  }
}

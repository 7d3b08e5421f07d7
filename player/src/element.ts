// `<tessera-player>`. `tessera-player.d.ts` documents its interface.

import { Clock } from "./clock";
import { Controls } from "./controls";
import { Button, element } from "./markup";
import { type Audience, Playback } from "./playback";
import { isLive } from "./protocol";
import style from "./style.css";
import type { TesseraPlayerElement } from "./tessera-player";
import { View } from "./view";

/** An 8K screen. A stream can make the decoder take 50 bytes a pixel, of the 4 GiB there are. */
const DEFAULT_MAX_PIXELS = 7680 * 4320;
const [MIN_RATE, MAX_RATE] = [1 / 16, 16];
const HAVE_ENOUGH_DATA = 4;

class TesseraPlayer extends HTMLElement implements TesseraPlayerElement {
  static observedAttributes = ["src", "muted", "skip-idle", "actual-size"];

  readonly #clock = new Clock();
  readonly #view: View;
  readonly #controls: Controls;
  readonly #message = element("span", { role: "status" });
  readonly #frame: HTMLElement;
  #playback: Playback | undefined;
  #srcObject: Blob | null = null;
  #error: Error | null = null;
  #isAttached = false;

  constructor() {
    super();
    const stage = element("div", { class: "stage", tabindex: "0", role: "img" });
    stage.setAttribute("aria-label", "Screen recording");
    this.#controls = new Controls(this, stage);
    this.#view = new View(stage, this.#controls.toggle.bind(this.#controls));
    const close = new Button("close", "Dismiss", "Escape", this.#say.bind(this, ""));
    const notice = element("div", { class: "notice" }, this.#message, close.element);
    this.#frame = element("div", { class: "frame" }, stage, notice, this.#controls.element);
    const root = this.attachShadow({ mode: "open", delegatesFocus: true });
    const sheet = new CSSStyleSheet();
    sheet.replaceSync(style);
    root.adoptedStyleSheets = [sheet];
    root.append(this.#frame);
    this.addEventListener("keydown", (event) => {
      if (event.key === close.key) close.press();
      this.#controls.onKey(event);
    });
    this.addEventListener("fullscreenchange", this.#refresh.bind(this));
    this.#clock.sound.onvolumechange = this.#announce.bind(this, "volumechange");
  }

  connectedCallback(): void {
    this.#isAttached = true;
    if (!this.#playback) this.load();
  }

  disconnectedCallback(): void {
    this.#isAttached = false;
    // An element that is only moved is back by then, and plays on.
    queueMicrotask(() => {
      if (!this.isConnected) this.#unload();
    });
  }

  attributeChangedCallback(name: string, _: string | null, value: string | null): void {
    // An element that is being upgraded hears of all its attributes first, and loads once.
    if (name === "src" && (this.#isAttached || this.#playback)) this.load();
    if (name === "muted") this.muted = value !== null;
    if (name === "actual-size") this.#view.isActual = value !== null;
    this.#refresh();
  }

  get src(): string {
    const text = this.getAttribute("src") ?? "";
    return text !== "" && URL.canParse(text, this.baseURI)
      ? new URL(text, this.baseURI).href
      : text;
  }

  set src(address: string) {
    this.setAttribute("src", address);
  }

  get srcObject(): Blob | null {
    return this.#srcObject;
  }

  set srcObject(file: Blob | null) {
    this.#srcObject = file;
    this.load();
  }

  get autoplay(): boolean {
    return this.hasAttribute("autoplay");
  }

  set autoplay(isOn: boolean) {
    this.toggleAttribute("autoplay", isOn);
  }

  get loop(): boolean {
    return this.hasAttribute("loop");
  }

  set loop(isOn: boolean) {
    this.toggleAttribute("loop", isOn);
  }

  get skipIdle(): boolean {
    return this.hasAttribute("skip-idle");
  }

  set skipIdle(isOn: boolean) {
    this.toggleAttribute("skip-idle", isOn);
  }

  get actualSize(): boolean {
    return this.hasAttribute("actual-size");
  }

  set actualSize(isOn: boolean) {
    this.toggleAttribute("actual-size", isOn);
  }

  get muted(): boolean {
    return this.#clock.sound.muted;
  }

  set muted(isOn: boolean) {
    this.#clock.sound.muted = isOn;
  }

  get volume(): number {
    return this.#clock.sound.volume;
  }

  set volume(volume: number) {
    this.#clock.sound.volume = volume;
  }

  get currentTime(): number {
    return this.#playback?.time ?? 0;
  }

  set currentTime(time: number) {
    if (Number.isNaN(time)) throw new TypeError("The time is not a number.");
    this.#playback?.seek(time);
  }

  get playbackRate(): number {
    return this.#clock.rate;
  }

  set playbackRate(rate: number) {
    if (!(rate >= MIN_RATE && rate <= MAX_RATE)) {
      throw new DOMException("The rate must be from 1/16 to 16.", "NotSupportedError");
    }
    if (rate === this.#clock.rate) return;
    this.#clock.rate = rate;
    this.#announce("ratechange");
  }

  get duration(): number {
    return this.#playback?.duration ?? NaN;
  }

  get paused(): boolean {
    return this.#playback?.paused ?? true;
  }

  get ended(): boolean {
    return this.#playback?.ended ?? false;
  }

  get seeking(): boolean {
    return this.#playback?.seeking ?? false;
  }

  get readyState(): number {
    return this.#playback?.isReady ? HAVE_ENOUGH_DATA : 0;
  }

  get videoWidth(): number {
    return this.#view.canvas.width;
  }

  get videoHeight(): number {
    return this.#view.canvas.height;
  }

  get error(): Error | null {
    return this.#error;
  }

  load(): void {
    this.#unload();
    const source = this.#srcObject ?? this.src;
    if (source === "") return;
    const stated = Math.floor(Number(this.getAttribute("max-pixels")));
    const maxPixels = stated > 0 ? Math.min(stated, 2 ** 31 - 1) : DEFAULT_MAX_PIXELS;
    this.#playback = new Playback(source, maxPixels, this.#clock, this.#audience());
    this.#announce("loadstart");
    if (this.autoplay || isLive(source)) this.play().catch(() => undefined);
  }

  async play(): Promise<void> {
    if (!this.#playback) this.load();
    if (!this.#playback) throw new DOMException("There is no source.", "NotSupportedError");
    await this.#playback.play();
  }

  pause(): void {
    this.#playback?.pause();
  }

  step(direction: 1 | -1): void {
    this.#playback?.step(direction);
  }

  async toBlob(): Promise<Blob> {
    const blob = await new Promise<Blob | null>((resolve) => {
      this.#view.canvas.toBlob(resolve);
    });
    if (!blob) throw new DOMException("There is no picture.", "InvalidStateError");
    return blob;
  }

  getVideoPlaybackQuality(): { totalVideoFrames: number; droppedVideoFrames: number } {
    return { totalVideoFrames: 0, droppedVideoFrames: 0, ...this.#playback?.quality };
  }

  #unload(): void {
    if (this.#playback) this.#announce("emptied");
    this.#playback?.close();
    this.#playback = undefined;
    this.#error = null;
    this.#view.clear();
    this.#controls.timeline.showActivity(new Float32Array(1));
    this.#say("");
    this.#refresh();
  }

  #audience(): Audience {
    return {
      settings: this,
      draw: (painting) => {
        if (this.#view.draw(painting)) this.#announce("resize");
      },
      announce: this.#announce.bind(this),
      advance: this.#controls.showTime.bind(this.#controls),
      complain: (cause) => {
        this.#error = new Error(cause);
        this.#say(cause);
        this.#announce("error");
      },
      remark: this.#say.bind(this),
      showActivity: this.#controls.timeline.showActivity.bind(this.#controls.timeline),
      showConnection: (isUp) => {
        this.#say(isUp ? "" : "There is no connection to the shared screen. Trying again…");
        this.#announce(isUp ? "playing" : "waiting");
      },
    };
  }

  #say(text: string): void {
    if (this.#message.textContent !== text) this.#message.textContent = text;
  }

  /** As with `<video>`, listeners run later, and so never in the middle of a change. */
  #announce(name: string): void {
    queueMicrotask(() => {
      this.#refresh();
      this.dispatchEvent(new Event(name));
    });
  }

  #refresh(): void {
    const playback = this.#playback;
    const isStalled = !this.paused && !this.#clock.isRunning;
    const isBusy =
      playback?.hasFailed === false && (!playback.isReady || playback.seeking || isStalled);
    this.#frame.setAttribute("aria-busy", String(isBusy));
    this.#controls.refresh(this.#clock.hasSound);
  }
}

// A page may include the script twice.
if (!customElements.get("tessera-player")) customElements.define("tessera-player", TesseraPlayer);

// The bar under the picture, and the keys. They use only the element's public interface.

import { Button, element } from "./markup";
import type { TesseraPlayerElement } from "./tessera-player";
import { formatTime } from "./time";
import { Timeline } from "./timeline";

const RATES = [0.25, 0.5, 1, 1.5, 2, 4, 8, 16];
/** In seconds, for the arrows and for the page keys. */
const [SHORT_JUMP, LONG_JUMP] = [5, 60];
/** In CSS pixels. */
const PAN_STEP = 80;

export class Controls {
  readonly element: HTMLElement;
  readonly timeline: Timeline;
  readonly #time = element("span", { class: "time" });
  readonly #rate = element("select", { "aria-label": "Speed", title: "Speed (< and >)" });
  readonly #buttons;

  constructor(
    readonly player: TesseraPlayerElement,
    readonly stage: HTMLElement,
  ) {
    this.timeline = new Timeline((time) => (player.currentTime = time));
    const buttons = (this.#buttons = {
      play: new Button("play", "Play", "K", this.toggle.bind(this)),
      back: new Button("back", "Previous frame", ",", player.step.bind(player, -1)),
      forward: new Button("forward", "Next frame", ".", player.step.bind(player, 1)),
      skip: new Button("skip", "Skip idle time", "I", () => (player.skipIdle = !player.skipIdle)),
      mute: new Button("sound", "Mute", "M", () => (player.muted = !player.muted)),
      actual: new Button("actual", "Actual size", "1", () => {
        player.actualSize = !player.actualSize;
      }),
      save: new Button("save", "Save this frame", "S", () => void this.#save()),
      enlarge: new Button("enlarge", "Full screen", "F", () => void this.#toggleFullScreen()),
    });
    this.#rate.onchange = () => (player.playbackRate = Number(this.#rate.value));
    const group = (...parts: (Button | HTMLElement)[]): HTMLElement => {
      const children = parts.map((part) => (part instanceof Button ? part.element : part));
      return element("div", { class: "group" }, ...children);
    };
    this.element = element(
      "div",
      { part: "controls", role: "group", "aria-label": "Playback controls" },
      this.timeline.element,
      group(buttons.play, buttons.back, buttons.forward, this.#time),
      group(this.#rate, buttons.skip, buttons.mute, buttons.actual, buttons.save, buttons.enlarge),
    );
  }

  toggle(): void {
    if (this.player.paused) this.player.play().catch(() => undefined);
    else this.player.pause();
  }

  refresh(hasSound: boolean): void {
    const { player } = this;
    const { play, back, forward, skip, mute, actual, save, enlarge } = this.#buttons;
    const isLive = player.duration === Infinity;
    if (player.paused) play.show("play", "Play");
    else play.show("pause", "Pause");
    if (player.muted) mute.show("muted", "Unmute");
    else mute.show("sound", "Mute");
    if (player.matches(":fullscreen")) enlarge.show("shrink", "Leave full screen");
    else enlarge.show("enlarge", "Full screen");
    skip.element.setAttribute("aria-pressed", String(player.skipIdle));
    actual.element.setAttribute("aria-pressed", String(player.actualSize));
    mute.element.hidden = !hasSound;
    enlarge.element.hidden = !document.fullscreenEnabled;
    for (const part of [back, forward, skip, this.timeline]) part.element.hidden = isLive;
    this.#rate.hidden = isLive;
    for (const { element } of [play, back, forward, save]) element.disabled = !player.readyState;
    this.#time.classList.toggle("live", isLive);
    if (this.#rate.value !== String(player.playbackRate)) {
      const rates = [...new Set([...RATES, player.playbackRate])].sort((low, high) => low - high);
      this.#rate.replaceChildren(...rates.map((rate) => new Option(`${rate}×`, String(rate))));
      this.#rate.value = String(player.playbackRate);
    }
    this.showTime();
  }

  showTime(): void {
    const { currentTime, duration, paused } = this.player;
    let text = paused ? "Paused" : "Live";
    if (duration !== Infinity) {
      // While it stands still, the time tells one frame from the next.
      const decimals = paused && currentTime > 0 && !this.player.ended ? 2 : 0;
      text = `${formatTime(currentTime, decimals)} / ${formatTime(duration || 0)}`;
      this.timeline.showTime(currentTime, duration || 0);
    }
    if (this.#time.textContent !== text) this.#time.textContent = text;
  }

  onKey(event: KeyboardEvent): void {
    const [target] = event.composedPath();
    const isTaken =
      target === this.#rate || (target instanceof HTMLButtonElement && event.key === " ");
    if (isTaken || event.ctrlKey || event.metaKey || event.altKey) return;
    const action = this.#actionOf(event.key, target === this.stage && this.player.actualSize);
    if (!action) return;
    event.preventDefault();
    action();
  }

  #actionOf(key: string, pans: boolean): (() => unknown) | undefined {
    const { player } = this;
    const jump = (seconds: number) => () => (player.currentTime += seconds);
    const pan = (across: number, down: number) => () => {
      this.stage.scrollBy(across * PAN_STEP, down * PAN_STEP);
    };
    const setRate = (rate: number | undefined) => () =>
      (player.playbackRate = rate ?? player.playbackRate);
    const actions: Record<string, (() => unknown) | undefined> = {
      " ": this.#buttons.play.press,
      ArrowLeft: pans ? pan(-1, 0) : jump(-SHORT_JUMP),
      ArrowRight: pans ? pan(1, 0) : jump(SHORT_JUMP),
      ArrowUp: pans ? pan(0, -1) : undefined,
      ArrowDown: pans ? pan(0, 1) : undefined,
      PageUp: jump(LONG_JUMP),
      PageDown: jump(-LONG_JUMP),
      Home: () => (player.currentTime = 0),
      End: jump(player.duration),
      "<": setRate(RATES.findLast((rate) => rate < player.playbackRate)),
      ">": setRate(RATES.find((rate) => rate > player.playbackRate)),
    };
    const isMeant = ({ key: own, element }: Button): boolean =>
      own === key.toUpperCase() && !element.hidden && !element.disabled;
    const canSeek = Number.isFinite(player.duration) || key === " " || pans;
    return (
      Object.values(this.#buttons).find(isMeant)?.press ?? (canSeek ? actions[key] : undefined)
    );
  }

  async #save(): Promise<void> {
    const time = formatTime(this.player.currentTime, 3).replaceAll(":", "-");
    const address = URL.createObjectURL(await this.player.toBlob());
    element("a", { href: address, download: `frame-${time}.png` }).click();
    setTimeout(() => {
      URL.revokeObjectURL(address);
    }, 60_000);
  }

  async #toggleFullScreen(): Promise<void> {
    const { player } = this;
    await (player.matches(":fullscreen") ? document.exitFullscreen() : player.requestFullscreen());
  }
}

// The slider, over a chart of where things happen.

import { drawing, element } from "./markup";
import { formatTime } from "./time";

export class Timeline {
  readonly element: HTMLElement;
  readonly #charts = [drawing("0 0 1 1"), drawing("0 0 1 1")];
  readonly #hint = element("span", { class: "hint", "aria-hidden": "true" });
  #duration = 0;

  constructor(seek: (time: number) => void) {
    for (const chart of this.#charts) chart.setAttribute("preserveAspectRatio", "none");
    const slider = { role: "slider", tabindex: "0", "aria-label": "Time", "aria-valuemin": "0" };
    const thumb = element("span", { class: "thumb" });
    const parts = [...this.#charts, thumb, this.#hint];
    this.element = element("div", { class: "timeline", ...slider }, ...parts);
    const follow = (event: PointerEvent): void => {
      const { left, width } = this.element.getBoundingClientRect();
      const share = Math.max(0, Math.min(1, (event.clientX - left) / width));
      this.element.style.setProperty("--pointed", `${100 * share}%`);
      this.#hint.textContent = formatTime(share * this.#duration, this.#duration < 600 ? 1 : 0);
      if (this.element.hasPointerCapture(event.pointerId)) seek(share * this.#duration);
    };
    this.element.onpointermove = follow;
    this.element.onpointerdown = (event) => {
      if (event.button === 0) this.element.setPointerCapture(event.pointerId);
      follow(event);
    };
    this.showActivity(new Float32Array(1));
  }

  showTime(time: number, duration: number): void {
    this.#duration = duration;
    const share = duration > 0 ? time / duration : 0;
    this.element.style.setProperty("--played", `${(100 * share).toFixed(2)}%`);
    const text = `${formatTime(time)} of ${formatTime(duration)}`;
    // A screen reader would speak every change.
    if (this.element.getAttribute("aria-valuetext") === text) return;
    this.element.setAttribute("aria-valuetext", text);
    this.element.setAttribute("aria-valuenow", time.toFixed(1));
    this.element.setAttribute("aria-valuemax", duration.toFixed(1));
  }

  showActivity(levels: Float32Array): void {
    const floor = 0.14;
    const steps = [...levels].map((level, part) => {
      const top = (1 - floor) * (1 - level);
      return `V${top.toFixed(3)}H${((part + 1) / levels.length).toFixed(4)}`;
    });
    const outline = `M0 1${steps.join("")}V1z`;
    for (const chart of this.#charts) chart.firstElementChild?.setAttribute("d", outline);
  }
}

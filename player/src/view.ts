// The picture: drawn at its own size, and fitted to the player or shown pixel for pixel.

import type { Painting } from "./protocol";

/** A pointer that moves less than this, in CSS pixels, has clicked. */
const CLICK_DISTANCE = 4;
/** Below this scale a browser's own filter skips pixels, which shreds text. */
const MIN_PLAIN_SCALE = 0.6;

export class View {
  readonly canvas = document.createElement("canvas");
  readonly #context = this.canvas.getContext("2d", { alpha: false });
  /** Shown in place of the canvas while that is much reduced. */
  readonly #miniature = document.createElement("canvas");
  #isMiniatureDue = false;
  #pixelAspect = 1;
  #isActual = false;

  /** `stage` holds the canvas, and scrolls. */
  constructor(
    readonly stage: HTMLElement,
    onClick: (event: PointerEvent) => void,
  ) {
    this.canvas.width = this.canvas.height = 0;
    stage.append(this.canvas, this.#miniature);
    new ResizeObserver(() => {
      this.#layOut();
    }).observe(stage);
    this.#followDensity();
    this.#followPointer(onClick);
  }

  get isActual(): boolean {
    return this.#isActual;
  }

  set isActual(isActual: boolean) {
    this.#isActual = isActual;
    this.stage.classList.toggle("actual", isActual);
    this.#layOut();
    const { scrollWidth, scrollHeight, clientWidth, clientHeight } = this.stage;
    this.stage.scrollTo((scrollWidth - clientWidth) / 2, (scrollHeight - clientHeight) / 2);
  }

  /** Returns whether the picture has another size than the last. */
  draw({ width, height, pixelAspect, patches }: Painting): boolean {
    const { canvas } = this;
    const isResized = canvas.width !== width || canvas.height !== height;
    if (isResized) [canvas.width, canvas.height] = [width, height];
    if (isResized || pixelAspect !== this.#pixelAspect) {
      this.#pixelAspect = pixelAspect;
      this.stage.style.aspectRatio = String((width * pixelAspect) / height);
      this.#layOut();
    }
    for (const patch of patches) {
      const image = new ImageData(new Uint8ClampedArray(patch.pixels), patch.width, patch.height);
      this.#context?.putImageData(image, patch.x, patch.y);
    }
    if (patches.length > 0) this.#reduce();
    return isResized;
  }

  clear(): void {
    this.canvas.width = this.canvas.height = 0;
    this.#layOut();
  }

  /** Sizes and margins are whole pixels of the screen, or the browser would blend neighbours. */
  #layOut(): void {
    const { canvas, stage } = this;
    const density = devicePixelRatio;
    const [roomWidth, roomHeight] = [stage.clientWidth * density, stage.clientHeight * density];
    const aspect = this.#isActual ? 1 : this.#pixelAspect;
    const fit = Math.min(roomWidth / (canvas.width * aspect), roomHeight / canvas.height);
    // Nearly a whole factor is taken as that, since it keeps text sharp.
    const isNearlyWhole = Math.abs(fit - Math.round(fit)) * canvas.height < 2 * density;
    const scale = this.#isActual ? 1 : isNearlyWhole && fit > 0.5 ? Math.round(fit) : fit;
    const width = Math.round(canvas.width * aspect * scale) || 0;
    const height = Math.round(canvas.height * scale) || 0;
    const margin = (room: number): string => `${Math.max(0, Math.floor(room / 2)) / density}px`;
    const isMiniature = scale < MIN_PLAIN_SCALE && width > 0 && height > 0;
    canvas.style.opacity = isMiniature ? "0" : "";
    this.#miniature.hidden = !isMiniature;
    [this.#miniature.width, this.#miniature.height] = isMiniature ? [width, height] : [0, 0];
    this.#reduce();
    for (const each of [canvas, this.#miniature]) {
      const [across, down] = [width / each.width / density, height / each.height / density];
      // Unlike a width, a transform is not rounded to the units of layout.
      each.style.translate = `${margin(roomWidth - width)} ${margin(roomHeight - height)}`;
      each.style.scale = each.width > 0 ? `${across} ${down}` : "";
    }
    canvas.style.imageRendering = Number.isInteger(scale) && aspect === 1 ? "pixelated" : "auto";
  }

  /** Once, after all the paintings that are due together. */
  #reduce(): void {
    if (this.#miniature.hidden || this.#isMiniatureDue) return;
    this.#isMiniatureDue = true;
    queueMicrotask(() => {
      this.#isMiniatureDue = false;
      const context = this.#miniature.getContext("2d", { alpha: false });
      if (!context || this.#miniature.hidden) return;
      context.imageSmoothingQuality = "medium";
      context.drawImage(this.canvas, 0, 0, this.#miniature.width, this.#miniature.height);
    });
  }

  /** The density changes with the browser's zoom, and from one monitor to another. */
  #followDensity(): void {
    // The query outlives a player that has left the page, and must not keep it.
    const view = new WeakRef(this);
    const follow = (): void => {
      const own = view.deref();
      if (!own) return;
      own.#layOut();
      own.#followDensity();
    };
    const query = matchMedia(`(resolution: ${devicePixelRatio}dppx)`);
    query.addEventListener("change", follow, { once: true });
  }

  /** A finger scrolls the stage by itself. A mouse drags it. */
  #followPointer(onClick: (event: PointerEvent) => void): void {
    const { stage } = this;
    let press: { x: number; y: number; left: number; top: number; isDrag: boolean } | undefined;
    stage.onpointerdown = ({
      button,
      clientX: x,
      clientY: y,
      pointerId,
      target,
      offsetX,
      offsetY,
    }) => {
      const isOnScrollBar =
        target === stage && (offsetX >= stage.clientWidth || offsetY >= stage.clientHeight);
      if (button !== 0 || isOnScrollBar) return;
      press = { x, y, left: stage.scrollLeft, top: stage.scrollTop, isDrag: false };
      stage.setPointerCapture(pointerId);
    };
    stage.onpointermove = ({ clientX, clientY, pointerType }) => {
      if (!press) return;
      const [across, down] = [clientX - press.x, clientY - press.y];
      press.isDrag ||= Math.hypot(across, down) > CLICK_DISTANCE;
      if (pointerType !== "touch") stage.scrollTo(press.left - across, press.top - down);
    };
    stage.onpointerup = (event) => {
      if (press?.isDrag === false) onClick(event);
      press = undefined;
    };
    stage.onpointercancel = () => {
      press = undefined;
    };
  }
}

// The player's elements. They are made one by one, so that no text is ever parsed as HTML.

/** Outlines on a grid of 24 by 24. */
const ICONS = {
  play: "M7 4.5v15L19.5 12z",
  pause: "M8 5v14M16 5v14",
  back: "M6 6v12M18 6v12l-8.5-6z",
  forward: "M18 6v12M6 6v12l8.5-6z",
  skip: "M4 6.5v11l7-5.5zM13 6.5v11l7-5.5z",
  sound: "M4 9.5v5h3.5L12 19V5L7.5 9.5zM15.5 9a4 4 0 0 1 0 6M18 6a8 8 0 0 1 0 12",
  muted: "M4 9.5v5h3.5L12 19V5L7.5 9.5zM16 9.5l5 5M21 9.5l-5 5",
  actual: "M4 9l3-2v10M12 10v.01M12 15v.01M16 9l3-2v10",
  save: "M12 4v11M7.5 10.5L12 15l4.5-4.5M5 19.5h14",
  enlarge: "M4 9V4h5M15 4h5v5M20 15v5h-5M9 20H4v-5",
  shrink: "M9 4v5H4M20 9h-5V4M15 20v-5h5M4 15h5v5",
  close: "M7 7l10 10M17 7L7 17",
};

export type Icon = keyof typeof ICONS;

export function element<Tag extends keyof HTMLElementTagNameMap>(
  tag: Tag,
  attributes: Record<string, string>,
  ...children: (Node | string)[]
): HTMLElementTagNameMap[Tag] {
  const made = document.createElement(tag);
  for (const [name, value] of Object.entries(attributes)) made.setAttribute(name, value);
  made.append(...children);
  return made;
}

export function drawing(viewBox: string, outline = ""): SVGSVGElement {
  const namespace = "http://www.w3.org/2000/svg";
  const made = document.createElementNS(namespace, "svg");
  made.setAttribute("viewBox", viewBox);
  made.setAttribute("aria-hidden", "true");
  made.appendChild(document.createElementNS(namespace, "path")).setAttribute("d", outline);
  return made;
}

export class Button {
  readonly element: HTMLButtonElement;
  #icon: Icon | undefined;

  /** `key` is the one that does the same. */
  constructor(
    icon: Icon,
    label: string,
    readonly key: string,
    readonly press: () => void,
  ) {
    this.element = element("button", { type: "button", "aria-keyshortcuts": key });
    this.element.onclick = press;
    this.show(icon, label);
  }

  show(icon: Icon, label: string): void {
    if (icon === this.#icon) return;
    this.#icon = icon;
    this.element.replaceChildren(drawing("0 0 24 24", ICONS[icon]));
    this.element.setAttribute("aria-label", label);
    this.element.title = `${label} (${this.key})`;
  }
}

/** A canvas that fills its box, is drawn in CSS pixels and knows the theme. */

import { h } from "../shared/dom.js";

let theme = null;
addEventListener("resize", () => (theme = null));

function readTheme() {
  const style = getComputedStyle(document.documentElement);
  const names = ["raised", "line", "edge", "text", "muted", "accent", "warn"];
  const colour = (name) => style.getPropertyValue(`--${name}`).trim();
  return {
    ...Object.fromEntries(names.map((name) => [name, colour(name)])),
    series: colour("series").split(/,\s*/),
    rem: parseFloat(style.fontSize),
    family: style.fontFamily,
  };
}

export function seriesColour(index) {
  theme ??= readTheme();
  return theme.series[index % theme.series.length];
}

export class Surface {
  #canvas = h("canvas");
  #context = this.#canvas.getContext("2d");

  /** Without a `label` it is decoration, and hidden from screen readers. */
  constructor(label) {
    const role = label ? { role: "img", "aria-label": label } : { "aria-hidden": "true" };
    this.element = h("div.surface", role, this.#canvas);
  }

  /** Clear it for a new picture. False if it takes no room on the page. */
  begin() {
    this.theme = theme ??= readTheme();
    this.width = this.element.clientWidth;
    this.height = this.element.clientHeight;
    const [wide, high] = [this.width, this.height].map((css) => Math.round(css * devicePixelRatio));
    if (this.#canvas.width !== wide) this.#canvas.width = wide;
    if (this.#canvas.height !== high) this.#canvas.height = high;
    this.#context.setTransform(devicePixelRatio, 0, 0, devicePixelRatio, 0, 0);
    this.#context.clearRect(0, 0, this.width, this.height);
    this.#context.lineJoin = "round";
    return wide > 0 && high > 0;
  }

  /** `points` are [x, y]. Widths and dashes are in rem. */
  line(points, colour, { width = 0.07, dash = [], alpha = 1 } = {}) {
    const context = this.#trace(points, alpha);
    context.strokeStyle = colour;
    context.lineWidth = Math.max(width * this.theme.rem, 1);
    context.setLineDash(dash.map((length) => length * this.theme.rem));
    context.stroke();
  }

  polygon(points, colour, alpha = 1) {
    const context = this.#trace(points, alpha);
    context.fillStyle = colour;
    context.fill();
  }

  rectangle(x, y, width, height, colour, alpha = 1) {
    Object.assign(this.#context, { fillStyle: colour, globalAlpha: alpha });
    this.#context.fillRect(x, y, width, height);
  }

  disc([x, y], radius, colour, alpha = 1) {
    const context = this.#trace([], alpha);
    context.arc(x, y, radius * this.theme.rem, 0, 2 * Math.PI);
    context.fillStyle = colour;
    context.fill();
  }

  /** Text that is wider than `room` pixels ends in an ellipsis. Returns its width. */
  text(text, x, y, { colour, align = "left", size = 0.875, room = Infinity, upright } = {}) {
    const context = this.#context;
    context.font = `${size * this.theme.rem}px ${this.theme.family}`;
    let shown = text;
    for (let kept = Math.min(text.length, 80); context.measureText(shown).width > room; kept--) {
      if (kept < 2) return 0;
      shown = `${text.slice(0, kept)}…`;
    }
    context.save();
    Object.assign(context, { textAlign: align, textBaseline: "middle", globalAlpha: 1 });
    context.fillStyle = colour ?? this.theme.muted;
    context.translate(x, y);
    if (upright) context.rotate(-Math.PI / 2);
    context.fillText(shown, 0, 0);
    context.restore();
    return context.measureText(shown).width;
  }

  #trace(points, alpha) {
    const context = this.#context;
    context.globalAlpha = alpha;
    context.beginPath();
    for (const [x, y] of points) context.lineTo(x, y);
    return context;
  }
}

/** The unbroken runs of `items` that have a value, so that no line bridges a gap. */
export function runs(items, hasValue, follows = () => true) {
  const found = [];
  let run = null;
  for (const item of items) {
    if (!hasValue(item)) run = null;
    else if (run && follows(run.at(-1), item)) run.push(item);
    else found.push((run = [item]));
  }
  return found;
}

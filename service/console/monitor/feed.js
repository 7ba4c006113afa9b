/** The recent past of a session's estimates, markers and notices, within fixed bounds. */

import { subscribe } from "/affectd.js";

import { token } from "../shared/api.js";

export const KEPT_SECONDS = 180;
const MOST_POINTS = 4000;
const MOST_BLOCKS = 400;
const MOST_NOTICES = 20;

export class Feed {
  hello = null;
  connected = false;

  constructor(name, signal) {
    this.#forget();
    const subscription = subscribe({ session: name, token: token(), since: 0 });
    subscription.on("connection", ({ connected }) => (this.connected = connected));
    subscription.on("restart", () => this.#forget());
    subscription.on("hello", (hello) => this.#greet(hello));
    subscription.on("marker", (marker) => this.#mark(marker));
    subscription.on("state", ({ label }) => (this.steadyLabel = label));
    subscription.on("estimate", (estimate) => this.#add(estimate));
    subscription.on("notice", (notice) => this.#note(notice));
    signal.addEventListener("abort", () => subscription.close());
  }

  get latest() {
    return this.points.at(-1) ?? null;
  }

  #forget() {
    this.points = [];
    /** Markers as {start, end, label}, in order. */
    this.blocks = [];
    this.notices = [];
    this.steadyLabel = null;
    /** When, on the page's clock, the latest estimate came. */
    this.heardAt = 0;
    this.warmingSince = 0;
  }

  /** Markers outlast a swap, but what an earlier model said must not pass for this one's. */
  #greet(hello) {
    if (this.hello?.model && this.hello.model.id !== hello.model?.id) {
      [this.points, this.notices] = [[], []];
    }
    this.hello = hello;
  }

  #add(estimate) {
    if (estimate.time < this.latest?.time - 1) {
      // A replay went back.
      this.points = [];
      this.blocks = this.blocks.filter(({ start }) => start <= estimate.time);
    }
    if (this.latest?.status !== "warming_up") this.warmingSince = estimate.time;
    this.heardAt = performance.now();
    const { points } = this;
    points.push(estimate);
    while (points.length > MOST_POINTS || points[0].time < estimate.time - KEPT_SECONDS) {
      points.shift();
    }
  }

  /** As in training: a marker ends the block before it, and a rating is no block. */
  #mark({ time, duration, label }) {
    if (label === "rating") return;
    const others = this.blocks.filter((block) => block.start !== time || block.label !== label);
    const before = others.findLast(({ start }) => start <= time);
    if (before) before.end = Math.min(before.end, time);
    const next = others.find(({ start }) => start > time)?.start ?? Infinity;
    if (label !== "pause") {
      others.push({ start: time, end: Math.min(time + (duration ?? Infinity), next), label });
    }
    this.blocks = others.sort((a, b) => a.start - b.start).slice(-MOST_BLOCKS);
  }

  #note({ level, text }) {
    const others = this.notices.filter((notice) => notice.text !== text);
    this.notices = [{ level, text, time: this.latest?.time }, ...others].slice(0, MOST_NOTICES);
  }
}

// The browser client of affectd. Its types and their documentation are in affectd.d.ts.

const ADDRESS = /^(?:http|ws)(s?:\/\/[^?#]+?)(?:\/v1\/sessions\/([^/]+)\/estimates)?\/?$/;
const FIRST_WAIT_MS = 250;
const LONGEST_WAIT_MS = 4000;
const PATIENCE_MS = 5000;
const CLOCK_ROUND_TRIPS = 5;
const CLOCK_LIFE_MS = 20_000; // two clocks drift apart by about a millisecond in this time

/** The routes of one session. */
class Routes {
  #base;
  #token;

  constructor({ url = new URL(import.meta.url).origin, session = "default", token }) {
    const parts = ADDRESS.exec(url);
    if (!parts) throw new TypeError("affectd: url is no address like http://127.0.0.1:8765");
    this.#base = `http${parts[1]}/v1/sessions/${parts[2] ?? encodeURIComponent(session)}`;
    this.#token = token;
  }

  estimates(since) {
    const url = new URL(`${this.#base.replace("http", "ws")}/estimates`);
    if (since !== undefined) url.searchParams.set("since", since);
    if (this.#token) url.searchParams.set("token", this.#token);
    return url;
  }

  /** GET, or POST with a body. An error has the HTTP `status`, which is 0 without an answer. */
  async ask(route, body) {
    const url = new URL(`${this.#base}/${route}`);
    const headers = {};
    // Proxies log addresses, so only a token that no header can hold goes there.
    if (/^[!-~]+$/.test(this.#token ?? "")) headers.Authorization = `Bearer ${this.#token}`;
    else if (this.#token) url.searchParams.set("token", this.#token);
    const request = { headers, cache: "no-store", signal: AbortSignal.timeout(PATIENCE_MS) };
    if (body) {
      headers["Content-Type"] = "application/json";
      // With keepalive, a marker that is sent as the tab closes still arrives.
      Object.assign(request, { method: "POST", body: JSON.stringify(body), keepalive: true });
    }
    let response, answer;
    try {
      response = await fetch(url, request);
      answer = await response.json();
    } catch (cause) {
      const text = `No answer from ${new URL(this.#base).origin}. Is affectd running`;
      throw failure(`${text}, and does it allow this page's origin?`, 0, cause);
    }
    if (!response.ok) throw failure(String(answer.detail), response.status);
    return answer;
  }
}

function failure(text, status, cause) {
  return Object.assign(new Error(text, { cause }), { status });
}

class Subscription {
  #routes;
  #handlers = new Map();
  #seq;
  #run;
  #socket;
  #timer;
  #wait = FIRST_WAIT_MS;
  #connection;
  #closed = false;

  constructor(options) {
    this.#routes = new Routes(options);
    this.#seq = options.since ?? undefined;
    if (!Number.isInteger(this.#seq ?? 0) || this.#seq < 0) {
      throw new TypeError("affectd: since must be a whole number, 0 or more");
    }
    this.#open();
  }

  on(type, handler) {
    this.#handlers.set(type, [...(this.#handlers.get(type) ?? []), handler]);
    return this;
  }

  close() {
    this.#closed = true;
    this.#leave();
  }

  #open() {
    // A subscriber that lost its connection before any numbered message has no place to resume at.
    if (this.#run !== undefined) this.#seq ??= 0;
    const socket = (this.#socket = new WebSocket(this.#routes.estimates(this.#seq)));
    socket.onmessage = ({ data }) => this.#receive(JSON.parse(data));
    socket.onclose = () => this.#lost();
    this.#timer = setTimeout(() => this.#lost(), PATIENCE_MS);
  }

  #leave() {
    clearTimeout(this.#timer);
    this.#socket.onmessage = this.#socket.onclose = null;
    this.#socket.close();
  }

  #receive(message) {
    if (message.type === "hello" && !this.#greeted(message)) return;
    if (message.type === "skipped" && this.#seq) this.#seq += message.count;
    this.#seq = message.seq ?? this.#seq;
    this.#emit(message);
  }

  /** Whether this socket may be read on. */
  #greeted({ run }) {
    clearTimeout(this.#timer);
    this.#wait = FIRST_WAIT_MS;
    const restarted = this.#run !== undefined && run !== this.#run;
    this.#run = run;
    if (restarted) {
      // This socket was asked for a place in the old run, so it would leave out the new one's start.
      this.#leave();
      this.#seq = 0;
      this.#open();
      this.#emit({ type: "restart", run });
      return false;
    }
    this.#report(true, null);
    return true;
  }

  async #lost() {
    this.#leave();
    if (this.#connection?.connected) {
      this.#report(false, "The connection was lost.");
    } else {
      // A browser hides why a WebSocket was refused, but not why a request was.
      const refusal = await this.#routes.ask("clock").then(
        () => null,
        (error) => error,
      );
      this.#report(false, refusal?.message ?? "The server did not take the subscription.");
      if (refusal?.status === 401) this.close();
    }
    if (this.#closed) return;
    this.#timer = setTimeout(() => this.#open(), this.#wait * (0.5 + Math.random() / 2));
    this.#wait = Math.min(2 * this.#wait, LONGEST_WAIT_MS);
  }

  #report(connected, reason) {
    if (this.#connection?.connected === connected && this.#connection.reason === reason) return;
    this.#connection = { type: "connection", connected, reason };
    if (reason && !this.#closed && !this.#handlers.has("connection")) {
      console.warn(`affectd: ${reason}`);
    }
    this.#emit(this.#connection);
  }

  #emit(message) {
    for (const handler of this.#handlers.get(message.type) ?? []) {
      if (this.#closed) return;
      try {
        handler(message);
      } catch (error) {
        console.error(error); // one handler's fault must not starve the others
      }
    }
  }
}

export function subscribe(options = {}) {
  return new Subscription(options);
}

export class Markers {
  #routes;
  #clock;
  #queue = Promise.resolve();

  constructor(options = {}) {
    this.#routes = new Routes(options);
  }

  async post(label, { duration, values, at } = {}) {
    const marker = { label, duration, values };
    if (at === undefined) return this.#routes.ask("markers", marker);
    if (!Number.isFinite(at)) throw new TypeError("affectd: at must be from performance.now()");
    // One at a time, so that markers arrive in order and do not slow each other's round trips.
    const posted = this.#queue.then(async () => {
      const time = at / 1000 + (await this.#offset());
      return this.#routes.ask("markers", { ...marker, time });
    });
    this.#queue = posted.catch(() => {});
    return posted;
  }

  /** Seconds to add to this page's clock. Each call checks it, as a new run has a new clock. */
  async #offset() {
    let best = await this.#readClock();
    const known = this.#clock;
    if (known && best.taken - known.taken < CLOCK_LIFE_MS) {
      if (Math.abs(known.offset - best.offset) <= known.doubt + best.doubt) {
        if (best.doubt < known.doubt) this.#clock = best;
        return this.#clock.offset;
      }
    }
    for (let trip = 1; trip < CLOCK_ROUND_TRIPS; trip++) {
      const reading = await this.#readClock();
      if (reading.doubt < best.doubt) best = reading;
    }
    this.#clock = best;
    return best.offset;
  }

  async #readClock() {
    const sent = performance.now();
    const { time } = await this.#routes.ask("clock");
    const taken = performance.now();
    if (time === null) throw failure("The session has no sample yet, and so no clock.", 409);
    return { offset: time - (sent + taken) / 2000, doubt: (taken - sent) / 2000, taken };
  }
}

// The types of affectd.js. Times and durations are in seconds, on the session's clock.

export type Status = "ok" | "degraded" | "warming_up" | "poor_signal" | "no_signal";

export interface ModelSummary {
  id: string;
  recipe: string;
  classes: string[];
  balanced_accuracy: number | null;
  /** With the ratings. A regression has it in place of an accuracy. */
  correlation: number | null;
  chance: number | null;
  better_than_chance: boolean | null;
  /** For each axis, such as valence, whether the model's evaluation supports acting on it. */
  supports: Record<string, boolean>;
  coordinates: Record<string, Record<string, number>>;
  simulated: boolean;
}

/** Comes first on each connection, and again when any of it changes. */
export interface Hello {
  type: "hello";
  protocol: number;
  session: string;
  run: string;
  simulated: boolean;
  rate: number | null;
  model: ModelSummary | null;
}

export interface OutputResult {
  label: string | null;
  probabilities: Record<string, number> | null;
  value: number | null;
}

/** The values are null unless the status is ok or degraded. */
export interface Estimate {
  type: "estimate";
  seq: number;
  time: number;
  unix_time: number;
  status: Status;
  reason: string | null;
  label: string | null;
  probabilities: Record<string, number> | null;
  valence: number | null;
  arousal: number | null;
  quality: number;
  dominance?: number | null;
  liking?: number | null;
  outputs?: Record<string, OutputResult> | null;
  modalities?: string[];
  cue?: string;
  simulated?: boolean;
}

export interface PlacedMarker {
  time: number;
  label: string;
  duration: number | null;
  values: Record<string, number>;
}

export interface Marker extends PlacedMarker {
  type: "marker";
  seq: number;
}

/** The label after hysteresis and a minimum dwell. Sent when it changes. */
export interface State {
  type: "state";
  seq: number;
  time: number;
  label: string | null;
}

export interface Notice {
  type: "notice";
  seq: number;
  level: "info" | "warning" | "error";
  text: string;
}

/** This many messages were no longer kept when the subscriber came to them. */
export interface Skipped {
  type: "skipped";
  count: number;
}

/** The subscription stays open, since a replay can be sought and a server started again. */
export interface End {
  type: "end";
  seq: number;
  reason: "finished" | "stopped" | "failed";
  detail: string | null;
}

/** From the client, when the connection or the reason for its absence changes. */
export interface Connection {
  type: "connection";
  connected: boolean;
  reason: string | null;
}

/** From the client: a new run follows from its start, with `seq` and `time` begun anew. */
export interface Restart {
  type: "restart";
  run: string;
}

export interface Messages {
  hello: Hello;
  estimate: Estimate;
  marker: Marker;
  state: State;
  notice: Notice;
  skipped: Skipped;
  end: End;
  connection: Connection;
  restart: Restart;
}

export interface Address {
  /** Such as http://127.0.0.1:8765. By default, the origin that this module was loaded from. */
  url?: string;
  /** By default "default". */
  session?: string;
  token?: string | null;
}

export interface Subscription {
  on<Type extends keyof Messages>(type: Type, handler: (message: Messages[Type]) => void): this;
  /** No handler is called after this. */
  close(): void;
}

/**
 * Follow a session until `close`, through lost connections and restarts. Only a refused token ends
 * the attempts. With `since`, begin with what the server has kept after that `seq`; 0 is all of it.
 */
export function subscribe(options?: Address & { since?: number }): Subscription;

export interface MarkerOptions {
  duration?: number | null;
  values?: Record<string, number>;
  /** When it happened, from `performance.now()`. Without it, the server stamps it on arrival. */
  at?: number;
}

export class Markers {
  constructor(options?: Address);
  /**
   * Rejects with an Error whose `status` is the HTTP status, or 0 if there was no answer. Posting
   * again with the same `at` puts the marker at the same moment.
   */
  post(label: string, options?: MarkerOptions): Promise<PlacedMarker>;
}

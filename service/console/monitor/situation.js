/** One answer to "can I believe this display, and if not, why?". */

import { capitalised, clamp } from "../shared/format.js";
import { secondsSince } from "../shared/timers.js";

/** Seconds after which the latest estimate no longer speaks for the present. */
const STALE = 4;

const say = (tone, title, detail = "", more = {}) => ({
  tone,
  title,
  detail,
  current: null,
  ...more,
});

/** {tone, title, detail, current, progress}: `current` is the estimate to show, if there is one. */
export function situationOf({ outage, session, feed, signals }) {
  if (outage) return say("bad", "Server gone", "Nothing here is current.");
  if (session.state === "failed") return say("bad", "Session failed", session.error);
  if (session.state === "stopped") return say("idle", "Stopped", "This session has ended.");
  if (session.state === "finished") {
    return say(
      "idle",
      "Finished",
      session.replay ? "This is the end of the recording." : "The source has ended.",
    );
  }
  if (!feed.connected) return say("busy", "Connecting");
  if (session.replay?.paused) return say("idle", "Paused");
  if (session.time === null) {
    const trouble = feed.notices.find(({ level }) => level !== "info");
    const reason = trouble?.text ?? `No sample has come from ${session.sources.join(", ")}.`;
    return say("warn", "Waiting for the source", reason);
  }
  return feed.hello.model ? withModel(session, feed, signals) : withoutModel(signals);
}

function withoutModel(signals) {
  if (signals.allSilent) return say("bad", "Stream lost", "No samples are arriving.");
  return say("idle", "No model", "The signals are shown. Estimates need a model.");
}

function withModel(session, feed, signals) {
  const { latest } = feed;
  const isFresh = latest && secondsSince(feed.heardAt) < STALE;
  const isCued = feed.hello.rate === null;
  if (!isFresh && !session.replay && signals.allSilent) {
    return say("bad", "Stream lost", "No samples are arriving.");
  }
  if (!isFresh && isCued && !["ok", "degraded"].includes(latest?.status)) {
    return say("busy", "Waiting for a cue", "This model gives one estimate after each marker.");
  }
  if (!isFresh && !isCued) return say("busy", "Waiting for an estimate");
  return ofEstimate(latest, session, feed);
}

function ofEstimate(estimate, session, feed) {
  const reason = capitalised(estimate.reason ?? "");
  const modalities = estimate.modalities?.length ? `From ${estimate.modalities.join(", ")}` : "";
  switch (estimate.status) {
    case "ok":
      return { ...running(session, feed.hello.model, modalities), current: estimate };
    case "degraded":
      return say("warn", "Degraded", [reason, modalities].filter(Boolean).join(". "), {
        current: estimate,
      });
    case "warming_up":
      return warmingUp(estimate.time - feed.warmingSince, session.warm_up, reason);
    case "poor_signal":
      return say("bad", "Poor signal", reason);
    default:
      return say("bad", "Stream lost", reason);
  }
}

/** A good signal earns no tick while the model is not shown to work. */
function running(session, model, modalities) {
  const title = session.replay ? "Replaying" : "Live";
  if (model.better_than_chance) return say("good", title, modalities);
  const fault = model.better_than_chance === null ? "unevaluated" : "no better than chance";
  return say("warn", title, `The model is ${fault}. Do not rely on its estimates.`);
}

function warmingUp(elapsed, needed, reason) {
  if (!needed || elapsed > needed)
    return say("busy", "Warming up", reason === "Warming up" ? "" : reason);
  const detail = `About ${Math.ceil(needed - elapsed)} s to go.`;
  return say("busy", "Warming up", detail, { progress: clamp(elapsed / needed, 0, 1) });
}

/** Step 4: train a model, follow the training, and read its verdict and report. */

import { addressOf, api, path, query } from "../shared/api.js";
import { fill, h, setText } from "../shared/dom.js";
import { repeat } from "../shared/timers.js";
import { scoreOf, verdictOf } from "../shared/verdict.js";
import { action, badge, loading, note, problemSlot } from "../shared/widgets.js";
import { goLive } from "./go-live.js";
import { trainingForm } from "./training-form.js";

const POLL_MS = 400;

const trainAgain = (text, { recording, protocol } = {}) =>
  h("a.button", { href: `#setup/report${query({ new: 1, recording, protocol })}` }, text);

function modelReport(sessions, name) {
  return loading("Opening the report…", async () => {
    const model = (await api.get("/models")).find((each) => each.name === name);
    if (!model?.summary) throw new Error(model?.error ?? `The data folder has no model ${name}.`);
    const { tone, title } = verdictOf(model.summary);
    const problem = problemSlot();
    const address = model.report && addressOf(path`/reports/${model.report}`);
    const use = action(() => goLive(sessions, name), problem.report);
    const text = h(
      "div",
      { role: "status" },
      h("p.verdict", {}, badge(tone, title)),
      // The plainest verdict only repeats the title.
      model.verdict !== `This model is ${title.toLowerCase()}.` && h("p", {}, model.verdict),
      h("p.hint", {}, [name, scoreOf(model.summary)].filter(Boolean).join(" · ")),
    );
    const actions = h(
      "div.row",
      {},
      h(
        tone === "good" ? "button.primary" : "button",
        { type: "button", onclick: use },
        "Go live with this model",
      ),
      address && h("a.button", { href: address, target: "_blank" }, "Open in a tab"),
      trainAgain("Train another"),
    );
    const report = address
      ? h("iframe.report", { src: address, sandbox: true, title: `Report on ${name}` })
      : h("p.muted", {}, "The data folder has no report of this model.");
    return [h("div.outcome", { "data-tone": tone }, text, actions), problem.element, report];
  });
}

function progressOf(id) {
  const [step, bar, problem] = [
    h("p", { role: "status" }),
    h("progress", { "aria-label": "This step" }),
    problemSlot(),
  ];
  const cancel = action(() => api.delete(path`/trainings/${id}`), problem.report);
  const element = h(
    "div.panel.settings.training",
    {},
    h("h2", {}, "Training"),
    step,
    bar,
    h(
      "p.hint",
      {},
      "It runs on the server, so you may leave this page. The participant can relax.",
    ),
    problem.element,
    h("p", {}, h("button", { type: "button", onclick: cancel }, "Cancel")),
  );
  function update(training) {
    setText(step, training.step);
    bar.value = training.progress;
  }
  return { element, update };
}

function ending(training, given) {
  const forgotten =
    "The server no longer knows this training, so it was probably restarted. The recording is kept.";
  const said =
    training?.state === "cancelled"
      ? note("idle", "The training was cancelled. The recording is kept.")
      : note("bad", h("strong", {}, "The training failed. "), training?.error ?? forgotten);
  return [h("div", { role: "alert" }, said), h("p", {}, trainAgain("Train again", given))];
}

function following(id, signal, given) {
  const progress = progressOf(id);
  const element = h("div.view", {}, progress.element);
  const done = new AbortController();
  repeat(POLL_MS, AbortSignal.any([signal, done.signal]), async () => {
    const trainings = await api.get("/trainings").catch(() => null); // the alarm tells of an outage
    if (!trainings || signal.aborted) return;
    const training = trainings.find((each) => each.id === id);
    if (["queued", "running"].includes(training?.state)) return progress.update(training);
    done.abort();
    if (training?.model) location.replace(`#setup/report${query({ model: training.model })}`);
    else fill(element, ending(training, given));
  });
  return element;
}

export function reportStep({ sessions, signal, given }) {
  if (given.model) return modelReport(sessions, given.model);
  if (given.training) return following(given.training, signal, given);
  return loading("Reading the data folder…", async () => {
    // The calibration may have started one from another window.
    const latest = given.new ? null : (await api.get("/trainings")).at(-1);
    if (latest && ["queued", "running"].includes(latest.state)) return following(latest.id, signal);
    return trainingForm(sessions, given, latest?.model);
  });
}

/** The model in use: how it scored against chance, and the way to swap it. */

import { api } from "../shared/api.js";
import { fill, h, show, whenChanged } from "../shared/dom.js";
import { isActive } from "../shared/sessions.js";
import { scoreOf, verdictOf } from "../shared/verdict.js";
import { action, ask, badge, panel, setOptions } from "../shared/widgets.js";

/** Stands for a model that the server was started with, from outside the data folder. */
const OUTSIDE = "/";

function mayDropOutsideModel() {
  const text = "It was given when the server started, so the console cannot bring it back.";
  return ask("Replace this model?", h("p", {}, text), "Replace", "Cancel");
}

function accuracyBar({ balanced_accuracy: accuracy, chance }) {
  const [bar, tick] = [h("span.bar"), h("span.tick")];
  bar.style.width = `${100 * accuracy}%`;
  tick.style.left = `${100 * chance}%`;
  return h("span.track.accuracy", { "aria-hidden": "true" }, bar, tick);
}

function description(model) {
  if (!model)
    return h(
      "p.muted",
      {},
      "Choose one, or ",
      h("a", { href: "#setup/calibrate" }, "calibrate"),
      " to make one.",
    );
  const { tone, title } = verdictOf(model);
  return h(
    "div.evidence",
    { "data-tone": tone },
    h("p.verdict", {}, badge(tone, title)),
    model.balanced_accuracy !== null && accuracyBar(model),
    h("p.hint", {}, [scoreOf(model), `recipe ${model.recipe}`].filter(Boolean).join(" · ")),
  );
}

export function modelCard(sessions, name, report, { swappable }) {
  let files = [];
  const list = () =>
    api.get("/models").then(
      (found) => (files = found),
      () => {},
    );
  const inUse = () =>
    sessions.named(name)?.model ?? (sessions.named(name)?.model_summary ? OUTSIDE : "");

  async function swap() {
    const model = choice.value || null;
    try {
      if (inUse() === OUTSIDE && !(await mayDropOutsideModel())) return;
      await sessions.change("put", name, "/model", { model });
    } finally {
      choice.value = inUse();
      choice.focus(); // the button is about to be hidden
    }
  }

  // A swap costs a warm-up, and arrow keys change a select at once, so choosing is not swapping.
  const choice = h("select", { "aria-label": "Model to use", onpointerenter: list, onfocus: list });
  const confirm = h("button.primary", { hidden: true }, "Swap");
  const form = h("form.inline", { onsubmit: action(swap, report) }, choice, confirm);
  let offeredFor;
  const body = h("div");
  const describe = whenChanged((model) => fill(body, description(model)));
  const offer = whenChanged((names, used) => {
    const title = (value) => ({ "": "No model", [OUTSIDE]: "Given at start" })[value] ?? value;
    const values = [...new Set(["", used, ...names])];
    const isPending = used === offeredFor && values.includes(choice.value);
    const options = values.map((value) => [value, title(value)]);
    setOptions(choice, options, isPending ? choice.value : used);
    offeredFor = used;
  });
  if (swappable) list();
  return {
    element: panel("model", "Model", swappable && form, body),
    update(session, model) {
      describe(model);
      offer(
        files.filter(({ error }) => !error).map((file) => file.name),
        inUse(),
      );
      choice.disabled = Boolean(sessions.outage) || !isActive(session);
      if (choice.disabled) choice.value = inUse();
      show(confirm, choice.value !== inUse());
    },
  };
}

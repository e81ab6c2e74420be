// Keeps the form, sends the whole of it at each change, and shows the answer to the latest one.
// Text from visitors and models goes only into `value` and `textContent`.
"use strict";

const byId = (id) => document.getElementById(id);
const all = (root, selector) => [...root.querySelectorAll(selector)];
const settings = JSON.parse(byId("form").dataset.settings);
const cards = () => [...byId("scenarios").children];
const threatsOf = (card) => all(card, ".threat");
const fresh = (id) => byId(id).content.firstElementChild.cloneNode(true);
let revision = 0;
let connected = false;

function valuesOf(part) {
  return Object.fromEntries(all(part, "[name]").map((input) => [input.name, input.value]));
}

function fill(part, values) {
  for (const input of all(part, "[name]")) {
    if (input.name in values) input.value = values[input.name];
  }
}

function scenarioOf(card) {
  return { ...valuesOf(card.querySelector(".own")), threats: threatsOf(card).map(valuesOf) };
}

function addThreat(card, values) {
  const threat = fresh("line" in values ? "line" : "threat");
  fill(threat, values);
  offerMeasures(threat);
  for (const details of all(threat, "details")) {
    details.open = all(details, "select").some((list) => list.value);
  }
  return card.querySelector(".threats").appendChild(threat);
}

function addScenario(values) {
  const card = fresh("scenario");
  fill(card.querySelector(".own"), values);
  for (const threat of values.threats) addThreat(card, threat);
  return byId("scenarios").appendChild(card);
}

function offerMeasures(threat) {
  const measure = threat.querySelector("[name=measure]");
  if (!measure) return;
  const survival = threat.querySelector("[name=target]").value === settings.survival;
  const options = [...measure.options];
  for (const option of options) {
    option.hidden = option.disabled = (option.dataset.for === "survival") !== survival;
  }
  if (!measure.selectedOptions[0] || measure.selectedOptions[0].disabled) {
    measure.value = options.find((option) => !option.disabled).value;
  }
}

function unusedName(stem) {
  const taken = cards().map((card) => scenarioOf(card).name);
  let name = stem;
  for (let number = 2; taken.includes(name); number++) name = `${stem} ${number}`;
  return name;
}

function focusOn(part) {
  part.querySelector("input").focus();
  part.querySelector("input").select();
}

const actions = {
  addScenario: () => focusOn(addScenario({ name: unusedName("New scenario"), threats: [{}] })),
  addThreat: (card) => focusOn(addThreat(card, {})),
  removeThreat: (card, button) => button.closest(".threat").remove(),
  removeScenario: (card) => card.remove(),
  copyScenario(card) {
    const values = scenarioOf(card);
    focusOn(addScenario({ ...values, name: unusedName(values.name) }));
  },
  startAgain() {
    if (confirm("Remove your scenarios and start again?")) show(settings.opening);
  },
};

function show(scenarios) {
  byId("scenarios").replaceChildren();
  scenarios.forEach(addScenario);
}

function setCurrent(current, status) {
  byId("results").setAttribute("aria-busy", !current);
  byId("results").inert = !current;
  byId("status").textContent = status;
}

function changed() {
  const full = cards().length >= settings.mostScenarios;
  byId("full").hidden = !full;
  for (const adder of all(document, "#add-scenario, #starters, [data-do=copyScenario]")) {
    adder.disabled = full;
  }
  cards().forEach((card, index) => {
    card.style.setProperty("--colour", settings.colours[index]);
    card.querySelector("[data-do=addThreat]").disabled =
      threatsOf(card).length >= settings.mostThreats;
  });
  const form = { scenarios: cards().map(scenarioOf), report: byId("report").value };
  try {
    sessionStorage.setItem(settings.key, JSON.stringify(form.scenarios));
  } catch {
    // Storage is switched off, so a reload will start again.
  }
  if (!connected) return;
  for (const message of all(document, ".message:not(.error)")) message.classList.add("stale");
  setCurrent(false, "Working…");
  Shiny.setInputValue("form", { ...form, revision: ++revision }, { priority: "event" });
}

function showMessage(card, { text, threat, field, kind }, id) {
  const part = threat === null ? card : threatsOf(card)[threat];
  const place =
    (field && part.querySelector(`[data-field=${field}]`)) ||
    part.querySelector(":scope > .messages");
  const message = Object.assign(document.createElement("p"), { id, textContent: text });
  message.className = `message ${kind}`;
  place.append(message);
  place.querySelector("[name]")?.setAttribute("aria-invalid", true);
  place.querySelector("[name]")?.setAttribute("aria-describedby", id);
  place.closest("details")?.setAttribute("open", "");
}

function answered(answer) {
  if (answer.revision !== revision) return;
  for (const message of all(document, ".message")) message.remove();
  for (const input of all(document, "[aria-invalid]")) input.removeAttribute("aria-invalid");
  const results = byId("results");
  if (answer.failure) {
    results.replaceChildren();
    return setCurrent(false, answer.failure);
  }
  cards().forEach((card, i) => {
    answer.messages[i]?.forEach((message, j) => showMessage(card, message, `message-${i}-${j}`));
  });
  const folds = all(results, "details").map((details) => [details.id, details.open]);
  results.innerHTML = answer.html; // escaped by the server's template
  for (const [id, open] of folds) byId(id)?.toggleAttribute("open", open);
  setCurrent(true, "");
}

byId("form").addEventListener("click", ({ target }) => {
  if (!target.dataset.do) return;
  actions[target.dataset.do](target.closest(".scenario"), target);
  changed();
});
byId("form").addEventListener("input", ({ target }) => {
  if (target.name === "target") offerMeasures(target.closest(".threat"));
  if (target.id === "starters" && target.value) {
    const starter = settings.starters[target.value];
    focusOn(addScenario({ ...starter, name: unusedName(starter.name) }));
    target.value = "";
  }
  changed();
});
byId("report").addEventListener("input", changed);

document.documentElement.lang = "en";
try {
  show(JSON.parse(sessionStorage.getItem(settings.key)) ?? settings.opening);
} catch {
  show(settings.opening);
}
Shiny.addCustomMessageHandler("answer", answered);
$(document).on("shiny:sessioninitialized", () => {
  connected = true;
  changed();
});
$(document).on("shiny:disconnected", () => {
  connected = false;
  byId("lost").hidden = false;
  setCurrent(false, "Not connected");
});

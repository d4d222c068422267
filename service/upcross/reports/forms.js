// The pages' forms. Each calls the API as any program would, so it is under the same keys and rules.
"use strict";

const here = location.origin + location.pathname; // without any password in the address, which fetch refuses

async function call(form, path, request = {}) {
  const key = form.elements.key?.value;
  const headers = { ...request.headers, ...(key && { Authorization: `Bearer ${key}` }) };
  let answer;
  try {
    answer = await fetch(new URL(form.dataset.root + path, here), { ...request, headers });
  } catch {
    throw new Error("The server does not answer. Work that it had accepted goes on: look on its front page.");
  }
  if (answer.ok && answer.headers.get("Content-Type")?.startsWith("text/html")) return parsed(answer);
  const record = await answer.json().catch(() => ({}));
  if (answer.status === 403) form.querySelector(".key").hidden = false;
  if (!answer.ok) throw new Error(record.detail ?? `The server answered ${answer.status}. Try again.`);
  return record;
}

async function parsed(answer) {
  return new DOMParser().parseFromString(await answer.text(), "text/html");
}

// What is left empty is left out, and so takes its default.
function filledIn(form, ...without) {
  const data = new FormData();
  for (const [name, value] of new FormData(form)) {
    if (value !== "" && ![...without, "key"].includes(name)) data.append(name, value);
  }
  return data;
}

function show(form, text, share) {
  const status = form.querySelector(".status");
  const bar = status.querySelector("progress");
  status.hidden = false;
  status.querySelector("span").textContent = text;
  if (share === undefined) bar.removeAttribute("value");
  else bar.value = share;
}

async function follow(form, path, record) {
  while (["queued", "running", "building"].includes(record.status)) {
    show(form, record.stage, record.progress);
    record = await call(form, `${path}?wait=0.3`);
  }
  if (!["succeeded", "ready"].includes(record.status)) throw new Error(record.error ?? "The job was cancelled.");
  return record;
}

function asJson(options) {
  return { method: "POST", body: JSON.stringify(options), headers: { "Content-Type": "application/json" } };
}

// Trains a version, and gives its report's address.
async function trained(form, model, options) {
  const begun = await call(form, `v1/models/${model}/train`, asJson(options));
  const job = await follow(form, `v1/jobs/${begun.id}`, begun);
  return `v1/models/${job.model}/versions/${job.version}/report`;
}

// The options that only a site has are left out, and may change while its climate is shown.
const OF_THE_SITE = ["site", "depth", "models", "theory", "key"];
const preview = document.querySelector("#preview");

async function previewClimate(form) {
  preview.hidden = true;
  show(form, "uploading and reading the climate");
  const asked = (preview.asked = {});
  const page = await call(form, "v1/climates/report", { method: "POST", body: filledIn(form, ...OF_THE_SITE) });
  if (asked !== preview.asked) return;
  preview.firstElementChild.replaceChildren(page.querySelector("#climate-read"));
  preview.hidden = false;
  preview.scrollIntoView();
}

// What is shown must be what would be built.
document.querySelector("#build")?.addEventListener("input", (event) => {
  if (OF_THE_SITE.includes(event.target.name)) return;
  preview.asked = null;
  preview.hidden = true;
});

// Each does a form's work, and gives the page to go on to, if there is one.
const actions = {
  async upload(form) {
    show(form, "uploading and reading the records");
    const dataset = await call(form, "v1/datasets", { method: "POST", body: filledIn(form) });
    return `v1/datasets/${dataset.id}/report`;
  },
  async train(form) {
    const { model, method, breaking_limit, no_breaking_limit } = form.elements;
    const options = { dataset_id: form.dataset.dataset, method: method.value };
    if (no_breaking_limit.checked) options.no_breaking_limit = true;
    else if (breaking_limit.value) options.breaking_limit = breaking_limit.valueAsNumber;
    return trained(form, model.value, options);
  },
  async sea(form) {
    const { model, theory } = form.elements;
    const sea = { theory: theory.value };
    for (const [name, value] of filledIn(form, "model", "theory")) sea[name] = Number(value);
    if (sea.tp || sea.tz) sea.duration ??= form.dataset.periods * (sea.tp ?? sea.tz);
    show(form, "simulating the sea");
    const dataset = await call(form, "v1/datasets/simulate", asJson(sea));
    return trained(form, model.value, { dataset_id: dataset.id });
  },
  async site(form, button) {
    if (button.name !== "confirmed") return previewClimate(form);
    const path = `v1/sites/${form.elements.site.value}`;
    show(form, "uploading and fitting the climate");
    form.querySelector(".status").scrollIntoView({ block: "center" });
    await follow(form, path, await call(form, path, { method: "POST", body: filledIn(form, "site") }));
    return `${path}/report`;
  },
};

// An error quotes the options that would settle it, and the columns to choose from.
function ask(form, message) {
  const error = form.querySelector(".error");
  error.hidden = false;
  error.textContent = message;
  const quoted = [...message.matchAll(/`([^`]+)`/g)].map((found) => found[1]);
  const named = quoted.map((name) => form.elements.namedItem(name)).filter((field) => field instanceof Element);
  const columns = quoted.filter((name) => !form.elements.namedItem(name));
  form.querySelector("datalist")?.replaceChildren(...columns.map((name) => new Option(name)));
  for (const field of named) {
    field.setAttribute("aria-invalid", "true");
    field.closest("details")?.setAttribute("open", "");
  }
  named[0]?.focus({ preventScroll: true });
  error.scrollIntoView({ block: "nearest" });
}

async function submit(form, pressed) {
  const buttons = [...form.elements].filter((field) => field.type === "submit");
  form.querySelector(".error").hidden = true;
  for (const field of form.elements) field.removeAttribute("aria-invalid");
  for (const button of buttons) button.disabled = true;
  try {
    const next = await actions[form.dataset.action](form, pressed ?? buttons[0]);
    if (next) {
      show(form, "drawing the figures");
      location.assign(new URL(form.dataset.root + next, here));
      return;
    }
  } catch (error) {
    ask(form, error.message);
  }
  form.querySelector(".status").hidden = true;
  for (const button of buttons) button.disabled = false;
}

for (const form of document.querySelectorAll("form[data-action]")) {
  form.addEventListener("submit", (event) => {
    event.preventDefault();
    submit(form, event.submitter);
  });
  const files = form.querySelector("input[type=file]");
  form.addEventListener("dragover", (event) => files && event.preventDefault());
  form.addEventListener("drop", (event) => {
    if (!files || !event.dataTransfer.files.length) return;
    event.preventDefault();
    files.files = event.dataTransfer.files;
    files.dispatchEvent(new Event("input", { bubbles: true }));
  });
}

// Only the fields that the chosen member has are shown and sent.
for (const form of document.querySelectorAll("form#body")) {
  const showFields = () => {
    for (const label of form.querySelectorAll("[data-members]")) {
      label.hidden = !label.dataset.members.split(" ").includes(form.elements.member.value);
      label.control.disabled = label.hidden;
    }
  };
  form.elements.member.addEventListener("change", showFields);
  form.addEventListener("submit", () => show(form, "working out the loads at each height"));
  showFields();
}

// The browser's Back button may bring a page back as it was left.
addEventListener("pageshow", () => {
  for (const status of document.querySelectorAll(".status")) status.hidden = true;
  for (const button of document.querySelectorAll("button")) button.disabled = false;
});

// The lists follow open jobs, without reloading the forms.
setInterval(async () => {
  const lists = document.querySelector("#registry[data-busy]");
  const answer = lists && (await fetch(here + location.search).catch(() => null));
  if (answer?.ok) {
    lists.replaceWith((await parsed(answer)).querySelector("#registry"));
  }
}, 2000);

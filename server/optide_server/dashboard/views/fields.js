// The parts of a form that creates a job. An input's name is the path of its field in the API, so
// that a refusal can be shown beside the input at fault.

import { ApiError, post, requestId } from "../common/api.js";
import { h, show } from "../common/dom.js";
import { capitalised, sentence, setting } from "../common/format.js";
import { errorBanner } from "../common/states.js";

export function field(label, control, hint) {
  const id = `field-${control.name}`;
  Object.assign(control, { id }).setAttribute("aria-describedby", `${id}-hint`);
  return h(
    "div.field",
    h("label", { for: id }, label),
    control,
    h("small", { id: `${id}-hint` }, hint),
  );
}

export const numberInput = (name, properties) =>
  h("input", { name, type: "number", step: "any", ...properties });

export const numberIn = (input) => (input.value === "" ? undefined : Number(input.value));

export const durationIn = (input) =>
  input.value === "" ? undefined : `${Number(input.value).toFixed(3)}s`;

export const option = (value, label, chosen) =>
  h("option", { value, selected: value === chosen }, label);

/** Inputs for a list of the API's `Parameter`s. Returns their `elements`, and `read` for what is set. */
export function parameterFields(parameters, path, given = {}) {
  const controls = parameters.map((parameter) =>
    parameterControl(parameter, `${path}.${parameter.name}`, given[parameter.name]),
  );
  const read = ({ name, type }, control) => {
    const isText = type === "string" && control.type === "text";
    return [
      name,
      isText
        ? control.value
        : control.type === "number"
          ? Number(control.value)
          : JSON.parse(control.value),
    ];
  };
  return {
    elements: parameters.map(({ name, description }, at) =>
      field(capitalised(name.replaceAll("_", " ")), controls[at], description),
    ),
    read: () =>
      Object.fromEntries(
        parameters.flatMap((parameter, at) =>
          controls[at].value ? [read(parameter, controls[at])] : [],
        ),
      ),
  };
}

function parameterControl({ type, choices, defaultValue, minimum, maximum }, name, given) {
  const usual = defaultValue == null ? "automatic" : setting(defaultValue);
  const value = given === defaultValue ? null : given;
  const options = type === "boolean" ? [true, false] : choices;
  if (options.length) {
    const items = options.map((choice) =>
      option(JSON.stringify(choice), setting(choice), JSON.stringify(value)),
    );
    return h("select", { name }, option("", `Default (${usual})`), items);
  }
  if (type === "string") return h("input", { name, type: "text", value, placeholder: usual });
  return numberInput(name, {
    value,
    placeholder: usual,
    min: minimum,
    max: maximum,
    step: type === "integer" ? 1 : "any",
  });
}

/** Reads `key=value, key=value`. A comma stays in a value unless another pair follows it. */
export function parsePairs(text, path) {
  const pairs = text
    .split(/,(?=[^,=]*=)/)
    .map((pair) => pair.trim())
    .filter(Boolean);
  return Object.fromEntries(
    pairs.map((pair) => {
      const [, key, value] = /^([^=]+)=(.*)$/s.exec(pair) ?? [];
      if (!key) throw invalid(path, "Write each one as key=value, with commas between them.");
      return [key.trim(), value.trim()];
    }),
  );
}

export const invalid = (path, message) =>
  Object.assign(new ApiError({ message, status: "INVALID_ARGUMENT" }), { field: path });

/** A form that submits `readSpec()`, and goes to `destination(job.id)`. */
export function jobForm({ sections, readSpec, destination, label }) {
  const [problem, button] = [h("div.slot"), h("button.primary", label)];
  // Pressing again after a lost answer must not make a second job.
  let request = requestId();
  const name = h("input", { name: "name", placeholder: "none", autocomplete: "off" });
  const fresh = h("input", { type: "checkbox" });
  const naming = formSection(
    "Name",
    "It serves wherever the job's id does.",
    h("div.fields", field("Job name", name, "If a job has this name, that job goes on.")),
    h("label.check", fresh, "Start a new job even so; the old one keeps its id"),
  );

  async function onsubmit(event) {
    event.preventDefault();
    clearRefusal();
    button.disabled = true;
    try {
      const body = { spec: readSpec(), requestId: request };
      if (name.value.trim()) Object.assign(body, { name: name.value.trim(), fresh: fresh.checked });
      location.assign(destination((await post("jobs", body)).id));
      request = requestId();
    } catch (error) {
      showRefusal(error);
    }
    button.disabled = false;
  }

  function clearRefusal() {
    show(problem);
    form.querySelector(".refusal")?.remove();
    for (const control of form.elements) control.ariaInvalid = null;
  }

  function showRefusal(error) {
    // The path may lack its first step, and a variable's name may follow it.
    const path = `spec.${error.field?.replace(/^spec\.| .*/gs, "")}`;
    const isAtFault = ({ name }) => name && (isWithin(name, path) || isWithin(path, name));
    const control = error.field === "name" ? name : [...form.elements].find(isAtFault);
    if (!control) return show(problem, errorBanner(error));
    const reason = sentence(error.message.replace(`${error.field}: `, ""));
    (control.closest("fieldset") ?? control.closest(".field")).append(
      h("p.refusal", { role: "alert" }, reason),
    );
    control.closest("details")?.setAttribute("open", "");
    control.ariaInvalid = "true";
    control.focus();
  }

  function oninput() {
    request = requestId();
    clearRefusal();
  }

  const actions = h("div.actions", button);
  const form = h("form.stack", { onsubmit, oninput }, sections, naming, problem, actions);
  return form;
}

export const formSection = (title, about, ...fields) =>
  h(
    "section.card.form-section",
    h("div", h("h2", title), h("p.muted", about)),
    h("div.stack", fields),
  );

/** The heading that both kinds of new job share. */
export function newJobHeading(current) {
  const tab = (href, label) =>
    h("a", { href, "aria-current": href === current ? "page" : null }, label);
  return h(
    "header.page-head",
    h("h1", "New job"),
    h(
      "nav.tabs",
      { "aria-label": "Kind of job" },
      tab("#/new", "Catalogue function"),
      tab("#/new/comparison", "Choose by eye"),
    ),
  );
}

const isWithin = (path, outer) => `${path}.`.startsWith(`${outer}.`);

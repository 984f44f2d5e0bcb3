// The form for a catalogue job, built from ListObjectives and ListAlgorithms.

import { get, jobPath } from "../common/api.js";
import { h } from "../common/dom.js";
import { jobLink } from "../common/job.js";
import { loading } from "../common/states.js";
import {
  durationIn,
  field,
  formSection,
  jobForm,
  newJobHeading,
  numberIn,
  numberInput,
  option,
  parameterFields,
  parsePairs,
} from "./fields.js";

const STARTING_SPEC = { catalogue: { name: "rastrigin" }, algorithm: "auto", labels: {} };
const USUAL_DIMENSION = 10;

export async function newJobView({ page, query, signal, setTitle }) {
  setTitle("New job");
  page.append(newJobHeading("#/new"), loading());
  const [{ objectives }, { algorithms }, earlier] = await Promise.all([
    get("objectives", { signal }),
    get("algorithms", { signal }),
    query.has("from") ? get(jobPath(query.get("from")), { signal }) : null,
  ]);
  const start = earlier?.spec.catalogue ? earlier.spec : STARTING_SPEC;
  const parts = [
    objectiveSection(objectives, start),
    algorithmSection(algorithms, start),
    runSection(start),
  ];

  function readSpec() {
    const spec = Object.assign({}, ...parts.map((part) => part.read()));
    // A duplicate keeps what the form cannot show, such as its bounds, while the problem is the same.
    const same = ["name", "dimension"].every((key) => spec.catalogue[key] === start.catalogue[key]);
    return same ? { ...start, ...spec } : spec;
  }

  const sections = parts.map((part) => part.element);
  page.lastChild.replaceWith(
    jobForm({ sections, readSpec, destination: jobLink, label: "Start job" }),
  );
}

function objectiveSection(objectives, { catalogue }) {
  const suites = Map.groupBy(objectives, ({ name }) => name.split("/").slice(0, -1).join("/"));
  const select = h(
    "select",
    { name: "spec.catalogue.name", onchange: () => pick({ dimension: numberIn(dimension) }) },
    [...suites].map(([suite, members]) =>
      h(
        "optgroup",
        { label: suite || "Single functions" },
        members.map(({ name }) => option(name, name, catalogue.name)),
      ),
    ),
  );
  const [first, about, settings] = [field("Objective", select), h("div.about"), h("div.fields")];
  const row = h("div.fields");
  let dimension, parameters;

  function pick(given) {
    const objective = objectives.find(({ name }) => name === select.value);
    dimension = dimensionControl(objective, given.dimension);
    parameters = parameterFields(
      objective.parameters,
      "spec.catalogue.parameters",
      given.parameters,
    );
    row.children[1]?.remove();
    row.append(field("Variables", dimension));
    about.replaceChildren(description(objective));
    settings.replaceChildren(...parameters.elements);
  }

  row.append(first);
  pick(catalogue);
  return {
    element: formSection("Problem", "A function that the workers have.", row, about, settings),
    read: () => ({
      catalogue: {
        name: select.value,
        dimension: numberIn(dimension),
        parameters: parameters.read(),
      },
    }),
  };
}

function dimensionControl({ dimensions, defaultDimension, takesSurvey }, given) {
  const name = "spec.catalogue.dimension";
  if (takesSurvey) return numberInput(name, { disabled: true, placeholder: "as in the survey" });
  if (!dimensions.length) {
    return numberInput(name, {
      value: given ?? defaultDimension ?? USUAL_DIMENSION,
      min: 1,
      step: 1,
      required: true,
    });
  }
  const chosen = [given, defaultDimension, USUAL_DIMENSION].find((size) =>
    dimensions.includes(size),
  );
  return h(
    "select",
    { name },
    dimensions.map((size) => option(size, size, chosen)),
  );
}

function algorithmSection(algorithms, start) {
  const select = h(
    "select",
    { name: "spec.algorithm", onchange: () => pick() },
    algorithms.map(({ name }) => option(name, name, start.algorithm)),
  );
  const [about, settings] = [h("div.about"), h("div.fields")];
  const details = h("details", h("summary", "Parameters"), settings);
  let parameters;

  function pick(given) {
    const algorithm = algorithms.find(({ name }) => name === select.value);
    parameters = parameterFields(algorithm.parameters, "spec.parameters", given);
    about.replaceChildren(description(algorithm));
    settings.replaceChildren(...parameters.elements);
    details.hidden = !algorithm.parameters.length;
    details.open ||= Object.keys(parameters.read()).length > 0;
  }

  pick(start.parameters);
  return {
    element: formSection(
      "Method",
      "How to search it.",
      h("div.fields", field("Algorithm", select)),
      about,
      details,
    ),
    read: () => ({ algorithm: select.value, parameters: parameters.read() }),
  };
}

function runSection(start) {
  const budget = numberInput("spec.max_evaluations", {
    value: start.maxEvaluations,
    min: 1,
    step: 1,
    placeholder: "10,000 per variable",
  });
  const target = numberInput("spec.target", { value: start.target, placeholder: "none" });
  const seconds = numberInput("spec.max_duration", {
    value: start.maxDuration?.slice(0, -1),
    min: 0,
    placeholder: "none",
  });
  // As text, because a seed has more digits than a JavaScript number.
  const seed = h("input", {
    name: "spec.seed",
    value: start.seed,
    inputmode: "numeric",
    placeholder: "random",
  });
  const labelText = Object.entries(start.labels)
    .map((pair) => pair.join("="))
    .join(", ");
  const labels = h("input", {
    name: "spec.labels",
    value: labelText,
    placeholder: "key=value, key=value",
  });
  const fields = h(
    "div.fields",
    field("Evaluations", budget, "The exact budget."),
    field("Target", target, "Stop at a value this good."),
    field("Time limit", seconds, "In seconds."),
    field("Seed", seed, "The same seed repeats the run."),
    field("Labels", labels, "To find the job by."),
  );
  return {
    element: formSection("Run", "It ends at the first limit that it meets.", fields),
    read: () => ({
      maxEvaluations: numberIn(budget),
      target: numberIn(target),
      maxDuration: durationIn(seconds),
      seed: seed.value.trim() || undefined,
      labels: parsePairs(labels.value, labels.name),
    }),
  };
}

const description = ({ description, source }) => h("p", description, source && h("small", source));

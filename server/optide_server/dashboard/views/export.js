// Saves a job's evaluations as a file.

import { get, jobPath } from "../common/api.js";
import { BYTE_ORDER_MARK, csvLine } from "../common/csv.js";
import { ask } from "../common/dialog.js";
import { h } from "../common/dom.js";
import { download } from "../common/download.js";
import { count, plural } from "../common/format.js";
import { dimensionOf, variablesAt } from "../common/job.js";

// The file is built in the tab's memory, at some 50 bytes a number.
const MOST_NUMBERS = 5_000_000;
const PAGE_SIZE = 10_000;
const FORMATS = {
  csv: { label: "CSV, for a spreadsheet", write: asCsv },
  jsonl: { label: "JSON Lines, as the API gives them", write: asJsonLines },
};

export async function exportEvaluations(job) {
  const title = "Export the evaluations";
  if (job.evaluations * (dimensionOf(job) + 2) > MOST_NUMBERS) {
    const text = `${count(job.evaluations)} evaluations are too many for a browser. Use the command line:`;
    const body = [h("p.muted", text), h("p.banner", h("code", `optide export ${job.id}`))];
    return ask({ title, body, accept: "Close" });
  }
  const status = h("p.muted", { role: "status" }, `${plural(job.evaluations, "row")} so far.`);
  const choices = Object.entries(FORMATS).map(([value, { label }], at) =>
    h("label.check", h("input", { type: "radio", name: "format", value, checked: !at }), label),
  );
  async function work(form, signal) {
    const format = form.elements.format.value;
    // What a warm start brought comes first, so that a warm start from this file knows it too.
    const earlier = job.spec.startedFrom?.length ? await fetchAll(job, signal, () => {}, true) : [];
    const own = await fetchAll(job, signal, (done) => {
      status.textContent = `Fetched ${count(done)} of ${count(job.evaluations)}…`;
    });
    const evaluations = earlier.concat(own);
    download(`${job.id}.${format}`, FORMATS[format].write(evaluations, job.spec));
  }
  return ask({ title, body: [choices, status], accept: "Download", decline: "Close", work });
}

async function fetchAll(job, signal, report, earlier = false) {
  const evaluations = [];
  let pageToken = "";
  // A running job could grow for ever, so this stops at what it had when the dialog opened.
  const wanted = job.spec.catalogue ? Number(job.evaluations) : Infinity;
  do {
    report(evaluations.length);
    const query = { pageSize: PAGE_SIZE, pageToken, ...(earlier && { earlier }) };
    const page = await get(`${jobPath(job.id)}/evaluations`, { query, signal });
    evaluations.push(...page.evaluations);
    pageToken = page.nextPageToken;
  } while (pageToken && evaluations.length < wanted);
  return evaluations;
}

function asJsonLines(evaluations) {
  return evaluations.map((evaluation) => `${JSON.stringify(evaluation)}\n`);
}

function asCsv(evaluations, spec) {
  const results = spec.comparison ? choiceColumns() : outcomeColumns(evaluations);
  const taken = new Set(["number", ...results.map(([name]) => name)]);
  const columns = [
    ["number", (row) => Number(row.number)],
    ...variablesAt(evaluations[0] ?? { point: [] }, spec).map(({ name }, at) => {
      const options = spec.variables[at]?.categorical?.choices;
      const heading = taken.has(name) ? `variables.${name}` : name;
      return [heading, ({ point }) => (options ? options[point[at]] : point[at])];
    }),
    ...results,
  ];
  const lines = evaluations.map((row) => csvLine(columns.map(([, read]) => read(row))));
  return [BYTE_ORDER_MARK, csvLine(columns.map(([name]) => name)), ...lines];
}

const plainColumn = (name) => [name, (row) => row[name]];

const choiceColumns = () => ["choice", "undecided", "undone"].map(plainColumn);

function outcomeColumns(evaluations) {
  // JSON has an infinity as text.
  const numeric = (value) => (typeof value === "string" ? Number(value) : value);
  const listed = (name, field) => {
    const length = evaluations.reduce((most, row) => Math.max(most, row[field].length), 0);
    // A failed point may lack the first ones.
    const read = (at) => (row) => numeric(row[field][at - length + row[field].length]);
    return Array.from({ length }, (_, at) => [`${name}${at}`, read(at)]);
  };
  return [
    ["value", (row) => numeric(row.value)],
    ...listed("constraint", "constraints"),
    ...listed("equality", "equalities"),
    ...["feasible", "error"].map(plainColumn),
  ];
}

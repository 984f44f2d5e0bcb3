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
// A reader of exports gives these a meaning, whether or not this job has such a column.
const RESERVED =
  /^((constraint|equality|x)\d+|choice|undecided|undone|(variables|metrics|evaluation)\..*)$/;
const NOT_FINITE = ["NaN", "Infinity", "-Infinity"];
const FORMATS = {
  csv: { label: "CSV, for a spreadsheet", write: asCsv },
  jsonl: { label: "JSON Lines, as the API gives them", write: asJsonLines },
};

export async function exportEvaluations(job) {
  const title = "Export the evaluations";
  const others = job.spec.remote ? 4 + Object.keys(job.best?.metrics ?? {}).length : 2;
  if (job.evaluations * (dimensionOf(job) + others) > MOST_NUMBERS) {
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
    const earlier = job.spec.startedFrom?.length && (await fetchAll(job, signal, () => {}, true));
    const listing = await fetchAll(job, signal, (done) => {
      status.textContent = `Fetched ${count(done)} of ${count(job.evaluations)}…`;
    });
    if (earlier) listing.evaluations = earlier.evaluations.concat(listing.evaluations);
    download(`${job.id}.${format}`, FORMATS[format].write(listing, job.spec));
  }
  return ask({ title, body: [choices, status], accept: "Download", decline: "Close", work });
}

async function fetchAll(job, signal, report, earlier = false) {
  const evaluations = [];
  let [pageToken, metricNames] = ["", []];
  // A running job could grow for ever, so this stops at what it had when the dialog opened.
  const wanted = job.spec.catalogue ? Number(job.evaluations) : Infinity;
  do {
    report(evaluations.length);
    const query = { pageSize: PAGE_SIZE, pageToken, ...(earlier && { earlier }) };
    const page = await get(`${jobPath(job.id)}/evaluations`, { query, signal });
    evaluations.push(...page.evaluations);
    [pageToken, metricNames] = [page.nextPageToken, page.metricNames];
  } while (pageToken && evaluations.length < wanted);
  return { evaluations, metricNames };
}

function asJsonLines({ evaluations }) {
  return evaluations.map((evaluation) => `${JSON.stringify(evaluation)}\n`);
}

function asCsv({ evaluations, metricNames }, spec) {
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
  if (spec.remote) columns.push(...detailColumns(columns, metricNames));
  const lines = evaluations.map((row) => csvLine(columns.map(([, read]) => read(row))));
  return [BYTE_ORDER_MARK, csvLine(columns.map(([name]) => name)), ...lines];
}

/** The times and the metrics, which give way to the columns before them, as in the SDK. */
function detailColumns(earlier, metricNames) {
  const names = earlier.map(([name]) => name);
  const folded = (name) => name.trim().toLowerCase();
  const taken = new Set(names.map(folded));
  function heading(prefix, name) {
    let column = taken.has(folded(name)) || RESERVED.test(folded(name)) ? prefix + name : name;
    while (names.includes(column)) column = prefix + column;
    return column;
  }
  const times = [
    [heading("evaluation.", "start_time"), (row) => row.startTime],
    [heading("evaluation.", "duration"), (row) => row.duration && parseFloat(row.duration)],
  ];
  taken.add("start_time").add("duration");
  return [...times, ...metricNames.map((name) => [heading("metrics.", name), metricIn(name)])];
}

const metricIn = (name) => (row) => {
  const value = Object.hasOwn(row.metrics ?? {}, name) ? row.metrics[name] : null;
  return NOT_FINITE.includes(value) ? Number(value) : value;
};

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

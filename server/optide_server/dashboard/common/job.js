// What the pages say about a job.

import { ROOT } from "./api.js";
import { h } from "./dom.js";
import { download } from "./download.js";
import { capitalised, plural } from "./format.js";

const NAMES_IN_TITLE = 3;

export const hasEnded = (job) => !["QUEUED", "RUNNING"].includes(job.state);

export const jobLink = (id) => `${ROOT.pathname}#/jobs/${encodeURIComponent(id)}`;

export const choiceLink = (id) => `${ROOT.pathname}choose/${encodeURIComponent(id)}`;

export function title({ spec }) {
  if (spec.catalogue) return spec.catalogue.name;
  if (spec.comparison) return spec.comparison.prompt || "Which do you prefer?";
  const names = spec.variables.slice(0, NAMES_IN_TITLE).map(({ name }) => name);
  if (spec.variables.length > NAMES_IN_TITLE) names.push("…");
  return names[0] ? `f(${names.join(", ")})` : "Remote objective";
}

/** What to call a job among others. */
export const nameOf = (job) => job.name || title(job);

export const dimensionOf = ({ spec }) => spec.variables.length || spec.catalogue?.dimension || 0;

export const size = (job) => plural(dimensionOf(job), "variable");

export function elapsedSeconds(job) {
  if (!job.startTime) return null;
  return ((job.endTime ? Date.parse(job.endTime) : Date.now()) - Date.parse(job.startTime)) / 1000;
}

/** How far the job is towards whichever of its budget and its duration is nearer. */
export function shareDone(job) {
  const { maxEvaluations, maxDuration } = job.spec;
  const ofBudget = maxEvaluations ? job.evaluations / maxEvaluations : 0;
  const ofDuration = maxDuration ? elapsedSeconds(job) / parseFloat(maxDuration) : 0;
  return Math.min(1, Math.max(ofBudget, ofDuration));
}

export function progressBar(job) {
  const done = 100 * shareDone(job);
  return h(
    "div.meter",
    {
      class: hasEnded(job) ? "ended" : null,
      role: "progressbar",
      "aria-label": "Progress",
      "aria-valuenow": Math.round(done),
    },
    h("div", { style: { width: `${done}%` } }),
  );
}

export function stateBadge(job) {
  if (job.state === "SUCCEEDED" && !job.best) return h("span.badge.failed", "No result");
  const state = job.state === "RUNNING" && job.waiting ? "waiting" : job.state.toLowerCase();
  return h("span.badge", { class: state }, capitalised(state));
}

export const noticeBanner = (job) => job.notice && h("p.banner.notice", job.notice);

/** Each variable of a best point or a candidate: its name, its value and its place in its range. */
export function variablesAt({ point }, spec) {
  return point.map((coordinate, index) => {
    const { name, real, integer, categorical } = spec.variables[index] ?? {};
    const range = real ?? integer;
    const value = categorical ? categorical.choices[coordinate] : coordinate;
    return {
      name: name || `x${index}`,
      value,
      range,
      place: range ? placeIn(range, coordinate) : null,
    };
  });
}

function placeIn({ lower, upper, log }, value) {
  const scale = log ? Math.log : Number;
  return lower === upper ? 0.5 : (scale(value) - scale(lower)) / (scale(upper) - scale(lower));
}

/** A bar for where a value lies between its bounds. */
export const rangeMark = (place) =>
  place !== null && h("span.range-mark", { style: { "--place": `${100 * place}%` } });

export function saveBest({ id, best, notice }) {
  const saved = { ...best, preview: undefined, notice: notice || undefined };
  download(`${id}-best.json`, [JSON.stringify(saved, null, 2)]);
}

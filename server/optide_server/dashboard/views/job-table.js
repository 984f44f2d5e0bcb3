// Jobs as the rows of a table.

import { h } from "../common/dom.js";
import { ago, count, moment, number, plural } from "../common/format.js";
import {
  choiceLink,
  hasEnded,
  jobLink,
  nameOf,
  progressBar,
  size,
  stateBadge,
  title,
} from "../common/job.js";

const MOST_LABELS = 3;

export function jobTable(jobs, selection) {
  const heading = (text, kind) => h("th", { scope: "col", class: kind }, text);
  return h(
    "table.jobs",
    h(
      "thead",
      h(
        "tr",
        heading(h("span.unseen", "Overlay")),
        ["Job", "Algorithm", "State", "Progress"].map((text) => heading(text)),
        heading("Best value", "numeric"),
        heading("Created", "numeric"),
      ),
    ),
    h(
      "tbody",
      jobs.map((job) => row(job, selection)),
    ),
  );
}

export function labelChips(job, most = Infinity) {
  const labels = Object.entries(job.spec.labels).sort();
  return [
    labels.slice(0, most).map((pair) => h("span.chip", { title: pair.join("=") }, pair.join("="))),
    labels.length > most && h("span.chip", `+${labels.length - most}`),
  ];
}

export function bestValue({ best }) {
  if (best?.value === undefined) return h("span.muted", "–");
  return [number(best.value), best.feasible === false && h("span.badge.failed", "Infeasible")];
}

function row(job, { selected, select, canSelectMore }) {
  const { id, spec } = job;
  const tick = h("input", {
    type: "checkbox",
    checked: selected.has(id),
    disabled: !selected.has(id) && !canSelectMore,
    "aria-label": `Overlay ${nameOf(job)}, job ${id}`,
    onchange: ({ target }) => select(id, target.checked),
  });
  const open = spec.comparison && !hasEnded(job);
  return h(
    "tr",
    { "data-key": id },
    h("td.tick", !spec.comparison && h("label", tick)),
    h(
      "td.name",
      h("a", { href: jobLink(id) }, nameOf(job)),
      h(
        "div.details",
        h("code", id),
        job.name && h("span", title(job)),
        h("span", size(job)),
        job.owner && h("span", job.owner),
        labelChips(job, MOST_LABELS),
      ),
      job.notice && h("div.warning", job.notice),
    ),
    h("td.algorithm", spec.algorithm),
    h("td.state", stateBadge(job)),
    h("td.progress", progressBar(job), h("div.details", progressText(job))),
    h(
      "td.best.numeric",
      open ? h("a.button.small", { href: choiceLink(id) }, "Choose") : bestValue(job),
    ),
    h("td.created.numeric.muted", { title: moment(job.createTime) }, ago(job.createTime)),
  );
}

function progressText({ evaluations, spec }) {
  if (!spec.maxEvaluations) return plural(evaluations, spec.comparison ? "choice" : "evaluation");
  return `${count(evaluations)} of ${count(spec.maxEvaluations)}${spec.comparison ? " choices" : ""}`;
}

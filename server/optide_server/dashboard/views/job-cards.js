// A job's best point and its spec.

import { h } from "../common/dom.js";
import { download } from "../common/download.js";
import { get, jobPath } from "../common/api.js";
import { count, moment, number, setting } from "../common/format.js";
import { rangeMark, saveBest, variablesAt } from "../common/job.js";

const MOST_ROWS = 200;

export function bestPointCard(job) {
  const { best, spec } = job;
  const heading = h("h2", spec.comparison ? "Favourite" : "Best point");
  if (!best) return h("section.card", h("header", heading), h("p.muted", "There is none so far."));
  const variables = variablesAt(best, spec);
  const [listed, more] = [variables.slice(0, MOST_ROWS), variables.length - MOST_ROWS];
  return h(
    "section.card",
    h("header", heading, h("button.small", { onclick: () => saveBest(job) }, "Save as JSON")),
    h(
      "div.scrolling",
      { tabindex: 0, role: "group", "aria-label": "Variables" },
      spec.variables.length
        ? h(
            "table.point",
            h(
              "tbody",
              listed.map(variableRow),
              constraintRows("constraint", best.constraints),
              constraintRows("equality", best.equalities),
            ),
          )
        : h(
            "dl.facts.compact",
            listed.map(({ name, value }) => fact([name, number(value, 8)])),
          ),
      more > 0 && h("p.muted", `The saved file has the other ${count(more)} variables.`),
    ),
    best.metrics && metricList(best.metrics),
  );
}

function metricList(metrics) {
  const facts = Object.keys(metrics)
    .sort()
    .map((name) => fact([name, metrics[name] === null ? "–" : setting(metrics[name], 8)]));
  return h("div.metrics", h("h3", "Metrics"), h("dl.facts", facts));
}

function variableRow({ name, value, range, place }) {
  const bound = (end, kind) => h("td.bound", { class: kind }, range && number(range[end], 3));
  return h(
    "tr",
    h("th", { scope: "row" }, name),
    h("td.value", { title: setting(value, 17) }, setting(value, 8)),
    range
      ? [bound("lower", "numeric"), h("td.within", rangeMark(place)), bound("upper")]
      : h("td", { colspan: 3 }),
  );
}

function constraintRows(kind, values) {
  return values
    .slice(0, MOST_ROWS)
    .map((value, index) =>
      h(
        "tr",
        h("th.muted", { scope: "row" }, `${kind}${index}`),
        h("td.value", number(value)),
        h("td", { colspan: 3 }),
      ),
    );
}

export function specCard(job) {
  const { id, spec } = job;
  const settings = (values) =>
    Object.entries(values ?? {})
      .sort()
      .map(([name, value]) => [h("code", name), setting(value)]);
  const rows = [
    ["Algorithm", spec.algorithm],
    ...settings(spec.parameters),
    ["Objective", spec.catalogue?.name],
    ...settings(spec.catalogue?.parameters),
    ["Goal", !spec.comparison && (spec.goal === "MAXIMIZE" ? "Maximize" : "Minimize")],
    ["Budget", spec.maxEvaluations && count(spec.maxEvaluations)],
    ["Target", spec.target !== undefined && number(spec.target)],
    ["Time limit", spec.maxDuration],
    ["Stall limit", spec.stallEvaluations && count(spec.stallEvaluations)],
    ["Noisy", spec.noisy && "Yes"],
    ["Asynchronous", spec.asynchronous && "Yes"],
    ["Initial points", spec.initialPoints.length && count(spec.initialPoints.length)],
    ["Seed", spec.seed],
    ["Retries", job.retries],
    ["Created", moment(job.createTime)],
    ["Expires", job.expireTime && moment(job.expireTime)],
  ];
  async function save() {
    const whole = job.specAbridged ? await get(jobPath(id), { query: { fullSpec: true } }) : job;
    download(`${id}-spec.json`, [JSON.stringify({ spec: whole.spec }, null, 2)]);
  }
  return h(
    "section.card",
    h(
      "header",
      h("h2", "Spec"),
      h(
        "button.small",
        { onclick: save, title: "A request that repeats this run" },
        "Save as JSON",
      ),
    ),
    h("dl.facts", rows.filter(([, value]) => value).map(fact)),
  );
}

const fact = ([name, value]) => h("div", h("dt", name), h("dd", value));

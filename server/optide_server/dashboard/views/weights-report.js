// Shows a FitWeightsResponse: the tree of weights, how sure each is, and the check of the search.

import { BYTE_ORDER_MARK, csvLine } from "../common/csv.js";
import { h } from "../common/dom.js";
import { download } from "../common/download.js";
import { capitalised, count, number, percent } from "../common/format.js";
import { jobLink } from "../common/job.js";
import { MOST_CURVES } from "./overlay.js";

const interval = ({ lower, upper }) => `${percent(lower)} – ${percent(upper)}`;
const headings = (...texts) => texts.map((text) => h("th.numeric", { scope: "col" }, text));

export const FIELD_NAMES = {
  "--columns": "Rating columns",
  "--missing": "No answer",
  "--scale": "Scale",
  "--keep-rows": "Rows to keep",
  "--group": "Groups",
  "--tree": "Index tree",
  "--sheet": "Sheet",
};

// The server's sentences name the command's flags, where this user has a form.
export const withFieldNames = (text) =>
  text.replace(/(?<= )--[a-z-]+/g, (flag) =>
    flag in FIELD_NAMES ? `“${FIELD_NAMES[flag]}”` : flag,
  );

export function weightsReport(fit, source) {
  return [
    fit.notices.length > 0 &&
      h(
        "div.banner.notice",
        { role: "status" },
        fit.notices.map((notice) => h("p", withFieldNames(notice))),
      ),
    weightsCard(fit, source),
    h("div.columns", groupsCard(fit), searchCard(fit)),
  ];
}

function weightsCard(fit, source) {
  const { indexes, groups, synthetic } = fit;
  const reach = Math.max(
    ...indexes.flatMap((index) => [
      index.weight,
      index.upper,
      ...index.groups.map((group) => group.weight),
    ]),
  );
  const save = () => download(synthetic ? "synthetic-weights.csv" : "weights.csv", asCsv(fit));
  const legend = h(
    "div.legend",
    h("span", h("span.bar-key"), "Fitted"),
    groups.length > 1 &&
      groups.map(({ name }) => h("span", groupPointer(groups, name), `${capitalised(name)} alone`)),
  );
  return h(
    "section.card",
    h(
      "header",
      h("h2", `Weights from ${source}`),
      h("button.small", { onclick: save }, "Save as CSV"),
    ),
    h(
      "table.weights",
      h(
        "thead",
        h(
          "tr",
          h("th", { scope: "col" }, "Index"),
          h("th.bars", { scope: "col" }, legend),
          headings("Weight", "95% interval", "Of the whole"),
        ),
      ),
      h(
        "tbody",
        indexes.map((index) => indexRow(index, groups, reach)),
      ),
    ),
  );
}

function indexRow(index, groups, reach) {
  const at = (weight) => `${(100 * weight) / reach}%`;
  const marks = groups.length > 1 ? index.groups : [];
  const alone = marks
    .map((mark) => `${mark.group} alone: ${percent(mark.weight)} (${interval(mark)})`)
    .join("\n");
  return h(
    "tr",
    { class: index.depth ? null : "first-level" },
    h(
      "th",
      { scope: "row", style: { "--depth": index.depth } },
      h("b", index.name),
      " ",
      index.title,
      " ",
      index.disputed && h("span.badge.waiting", { title: alone }, "Groups disagree"),
    ),
    h(
      "td.bars",
      h(
        "div.track",
        { role: "img", title: alone, "aria-label": alone || percent(index.weight) },
        h("span.bar", { style: { width: at(index.weight) } }),
        h("span.whisker", {
          style: { left: at(index.lower), width: at(index.upper - index.lower) },
        }),
        marks.map(({ group, weight }) => groupPointer(groups, group, at(weight))),
      ),
    ),
    h("td.numeric", h("b", percent(index.weight))),
    h("td.numeric.muted", interval(index)),
    h("td.numeric", percent(index.globalWeight)),
  );
}

function summaryTable(first, others, rows) {
  const row = ([name, ...cells]) =>
    h(
      "tr",
      h("th", { scope: "row" }, name),
      cells.map((cell) => h("td.numeric", cell)),
    );
  return h(
    "table.summary",
    h("thead", h("tr", h("th", { scope: "col" }, first), headings(...others))),
    h("tbody", rows.map(row)),
  );
}

function groupsCard({ groups }) {
  const rows = groups.map(({ name, respondents, authority, influence }) => [
    capitalised(name),
    count(respondents),
    number(authority),
    percent(influence),
  ]);
  return h(
    "section.card",
    h("header", h("h2", "Who answered")),
    h("p.muted.note", "A group’s say follows from its authority and its size."),
    summaryTable("Group", ["Respondents", "Authority", "Say"], rows),
  );
}

function searchCard({ siblingSets, certified }) {
  const rows = siblingSets.map(({ parent, jobId, respondents, dropped, gap }) => [
    h("a", { href: jobLink(jobId) }, parent ? `Under ${parent}` : "First level"),
    count(respondents),
    count(dropped),
    number(gap, 2),
  ]);
  const [badge, note] = certified
    ? [
        h("span.badge", "Optimum reached"),
        "Each search came within a millionth of the exact optimum. " +
          "This checks the arithmetic, not the answers.",
      ]
    : [
        h("span.badge.failed", "Optimum missed"),
        "A search ended more than a millionth from the exact optimum.",
      ];
  return h(
    "section.card",
    h("header", h("h2", "Check of the search"), badge),
    h("p.muted.note", note),
    summaryTable("Search", ["Used", "Left out", "Gap"], rows),
  );
}

function asCsv({ indexes }) {
  const rows = indexes.map((index) => [
    index.name,
    index.parent,
    index.title,
    index.weight,
    index.lower,
    index.upper,
    index.globalWeight,
  ]);
  return [
    BYTE_ORDER_MARK,
    ...[["index", "parent", "title", "weight", "lower", "upper", "global_weight"], ...rows].map(
      csvLine,
    ),
  ];
}

function groupPointer(groups, name, left) {
  const at = groups.findIndex((group) => group.name === name);
  // The first colour is the bars'.
  const colour = `colour-${1 + (at % (MOST_CURVES - 1))}`;
  return h("span.pointer", { class: at % 2 ? `${colour} below` : colour, style: left && { left } });
}

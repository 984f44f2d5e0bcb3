// The survey upload: a questionnaire's spreadsheet in, the weights of its index out.

import { post } from "../common/api.js";
import { h, show } from "../common/dom.js";
import { errorBanner, loading } from "../common/states.js";
import { field, invalid, parsePairs } from "./fields.js";
import { FIELD_NAMES, weightsReport, withFieldNames } from "./weights-report.js";

const SPREADSHEETS = ".csv,.tsv,.txt,.xlsx,.xls,.ods";
// Past this a tab may run out of memory before the server can refuse the file.
const MOST_BYTES = 256 * 2 ** 20;

// So that a look at one of its jobs, and Back, does not lose the report.
let latest = null;

export function weightsView({ page, signal, setTitle }) {
  const result = h("div.stack.slot", latest && weightsReport(latest.fit, latest.name));
  const options = optionFields();
  const survey = h("input.unseen", { type: "file", accept: SPREADSHEETS, onchange: fitFile });
  const again = h("button.primary", { hidden: true }, "Fit again");
  let file = null;
  let fitting = new AbortController();

  async function fit(name, readSource) {
    fitting.abort();
    const mine = AbortSignal.any([signal, (fitting = new AbortController()).signal]);
    again.hidden = false;
    result.replaceChildren(h("div.card", loading(`Fitting the weights to ${name}…`)));
    try {
      const request = { ...(await options.read()), ...(await readSource()) };
      latest = { fit: await post("weights:fit", request, { signal: mine }), name };
      show(result, weightsReport(latest.fit, name));
    } catch (error) {
      if (mine.aborted) return;
      error.message = withFieldNames(error.message);
      show(result, errorBanner(error));
    }
  }

  function fitFile() {
    file = survey.files[0] ?? file;
    // Choosing the same file again, once it is corrected, must count as a change.
    survey.value = "";
    fit(file.name, async () => ({
      survey: { content: await base64Of(file), ...options.reading() },
    }));
  }

  function fitSample() {
    file = null;
    fit("the synthetic sample", () => ({ sample: true }));
  }

  function ondrop(event) {
    event.preventDefault();
    if (!event.dataTransfer.files.length) return;
    file = event.dataTransfer.files[0];
    fitFile();
  }

  function onsubmit(event) {
    event.preventDefault();
    if (file) fitFile();
    else if (!again.hidden) fitSample();
  }

  const dropZone = h(
    "label.drop-zone",
    { ondrop, ondragover: (event) => event.preventDefault() },
    survey,
    h("span.button.primary", "Choose a survey"),
    h("span.muted", "or drop a CSV, Excel or ODS file here"),
  );
  const about = h(
    "div",
    h("h2", "From a questionnaire to an index"),
    h(
      "p.muted",
      "A row is a respondent, and each column of ratings or percentages gets a weight. An export ",
      "from Google Forms, Qualtrics or SurveyMonkey does as it is. The columns ",
      h("code", "L1"),
      " to ",
      h("code", "L43"),
      " make the tree of ILAIS.",
    ),
  );
  const details = h(
    "details",
    h("summary", "Columns, groups and other options"),
    h("div.stack", options.elements, h("div.actions", again)),
  );
  setTitle("Survey weights");
  page.append(
    h(
      "header.page-head",
      h("h1", "Survey weights"),
      h("button", { onclick: fitSample }, "Try the synthetic sample"),
    ),
    h("form.card.form-section.survey", { onsubmit }, about, h("div.stack", dropZone, details)),
    result,
  );
}

function optionFields() {
  const authority = h("input", { name: "authority", placeholder: "teacher=0.6, student=0.4" });
  const tree = h("input", { name: "tree", type: "file", accept: SPREADSHEETS });
  const sheet = h("input", { name: "sheet", placeholder: "automatic" });
  const encoding = h("input", { name: "encoding", placeholder: "automatic" });
  const [columns, missing, scale, keepRows] = ["columns", "missing", "scale", "keep_rows"].map(
    (name) => h("input", { name, placeholder: "automatic" }),
  );
  const [perGroup, unconstrained] = [
    h("input", { type: "checkbox" }),
    h("input", { type: "checkbox" }),
  ];
  return {
    elements: [
      h(
        "div.fields",
        field(FIELD_NAMES["--columns"], columns, "Headings, or letters such as C:F."),
        field(FIELD_NAMES["--missing"], missing, "Codes such as 99, -1; or none."),
        field(FIELD_NAMES["--scale"], scale, "Its answers, lowest first, with commas."),
        field(FIELD_NAMES["--keep-rows"], keepRows, "Respondents that look like totals."),
        field("Groups", authority, "Each with its authority."),
        field("Index tree", tree, "A sheet with the columns index, parent and title."),
        field("Sheet", sheet, "If several of a workbook would do."),
        field("Encoding", encoding, "Of a CSV file, such as gbk."),
      ),
      h("label.check", perGroup, "A group shares its authority, whatever its size"),
      h("label.check", unconstrained, "Siblings need not sum to 1, as in the paper"),
    ],
    reading: () => ({ sheet: sheet.value.trim(), encoding: encoding.value.trim() }),
    read: async () => ({
      authority: parsePairs(authority.value, "authority"),
      tree: tree.files[0] && { content: await base64Of(tree.files[0]) },
      columns: itemsOf(columns),
      missing: itemsOf(missing),
      scale: itemsOf(scale),
      keepRows: itemsOf(keepRows),
      authorityPerGroup: perGroup.checked,
      unconstrained: unconstrained.checked,
    }),
  };
}

// An item that has a comma goes in quotation marks.
function itemsOf(input) {
  return [...input.value.matchAll(/\s*"([^"]*)"|([^,]+)/g)]
    .map(([, quoted, bare]) => (quoted ?? bare).trim())
    .filter(Boolean);
}

function base64Of(file) {
  return new Promise((resolve, reject) => {
    if (file.size > MOST_BYTES) throw invalid("survey", `${file.name} is too large to send.`);
    const reader = new FileReader();
    reader.onload = () => resolve(reader.result.split("base64,")[1] ?? "");
    reader.onerror = () =>
      reject(invalid("survey", `${file.name} has changed or moved. Choose it again.`));
    reader.readAsDataURL(file);
  });
}

"use strict";

const ROWS_AT_FIRST = 1000; // laying out more makes every keystroke slow
const collator = new Intl.Collator("en", { numeric: true });

function sortBy(table, header) {
  const sign = header.getAttribute("aria-sort") === "ascending" ? -1 : 1;
  for (const other of header.parentElement.cells) other.removeAttribute("aria-sort");
  header.setAttribute("aria-sort", sign > 0 ? "ascending" : "descending");
  const numeric = header.classList.contains("number");
  const body = table.tBodies[0];
  const keyed = Array.from(body.rows, (row) => {
    const cell = row.cells[header.cellIndex];
    return { row, key: numeric ? cell.dataset.value : cell.textContent };
  });
  const compare = numeric ? (a, b) => a - b : collator.compare;
  // Empty cells come last in both directions.
  keyed.sort((a, b) => (a.key === "") - (b.key === "") || sign * compare(a.key, b.key));
  body.replaceChildren();
  for (const { row } of keyed) body.append(row);
  table.dispatchEvent(new Event("sorted"));
}

function addFilters(table) {
  const byId = (id) => document.getElementById(id);
  const keys = Array.from(table.tHead.rows[0].cells, (header) => header.dataset.key);
  const runs = new Map();
  for (const row of table.tBodies[0].rows) {
    const texts = Array.from(row.cells, (cell) => ("value" in cell.dataset ? "" : cell.textContent));
    runs.set(row, {
      solver: texts[keys.indexOf("solver")],
      status: texts[keys.indexOf("status")],
      text: texts.join(" ").toLowerCase(),
    });
  }
  const ANY_FAILURE = "\0";
  byId("status-filter").add(new Option("any failure", ANY_FAILURE));
  for (const key of ["solver", "status"]) {
    for (const name of new Set(Array.from(runs.values(), (run) => run[key]))) {
      byId(`${key}-filter`).add(new Option(name, name));
    }
  }
  let limit = ROWS_AT_FIRST;

  function apply() {
    const words = byId("search").value.toLowerCase().split(/\s+/);
    const solver = byId("solver-filter").value;
    const status = byId("status-filter").value;
    let matches = 0;
    for (const row of Array.from(table.tBodies[0].rows)) {
      const run = runs.get(row);
      const match =
        (!solver || run.solver === solver) &&
        (!status || (status === ANY_FAILURE ? run.status !== "solved" : run.status === status)) &&
        words.every((word) => run.text.includes(word));
      row.hidden = !match || ++matches > limit;
    }
    const cut = matches > limit ? `, the first ${limit} shown` : "";
    byId("shown").value = `${matches} of ${runs.size} runs${cut}`;
    byId("show-all").hidden = !cut;
  }

  byId("show-all").addEventListener("click", () => {
    limit = Infinity;
    apply();
  });
  byId("filters").addEventListener("input", apply);
  byId("filters").addEventListener("change", apply);
  table.addEventListener("sorted", apply);
  byId("filters").hidden = false;
  apply();
}

for (const table of document.querySelectorAll("table")) {
  for (const header of table.tHead.rows[0].cells) {
    header.addEventListener("click", () => sortBy(table, header));
  }
}
addFilters(document.getElementById("table-runs"));

// Sorts the tables, and shows a chosen scenario's flows on the map. Users' names are only ever set as text.
"use strict";

const FULL = 0.995; // load from which a link counts as full
const byText = new Intl.Collator(undefined, { numeric: true }).compare;

function sortBy(header) {
  const body = header.closest("table").tBodies[0];
  const numeric = header.classList.contains("number");
  const before = header.getAttribute("aria-sort");
  const descending = before ? before === "ascending" : numeric;
  const rows = [...body.rows].map((row) => {
    const cell = row.cells[header.cellIndex];
    return { row, key: numeric ? Number(cell.dataset.key ?? NaN) : cell.textContent };
  });
  const blank = ({ key }) => key === "" || Number.isNaN(key);
  const order = (a, b) => (numeric ? a.key - b.key : byText(a.key, b.key));
  rows.sort((a, b) => blank(a) - blank(b) || (descending ? -1 : 1) * order(a, b) || 0);
  body.replaceChildren(...rows.map(({ row }) => row));
  for (const other of header.parentElement.cells) other.removeAttribute("aria-sort");
  header.setAttribute("aria-sort", descending ? "descending" : "ascending");
}

function bytesOf(base64) {
  const text = atob(base64);
  const bytes = new Uint8Array(text.length);
  for (let at = 0; at < text.length; at++) bytes[at] = text.charCodeAt(at);
  return new DataView(bytes.buffer);
}

async function drawMap(data) {
  const [view] = await Bokeh.embed.embed_item(data.plot, "map");
  const sources = ["links", "depots"].map((name) => view.model.document.get_model_by_name(name));
  const [levels, shares] = [data.levels, data.shares].map(bytesOf);
  const heaviest = data.flow.slice(0, sources[0].get_length()).reduce((a, b) => Math.max(a, b), 0) || 1;
  const format = new Intl.NumberFormat("en", { maximumSignificantDigits: 3, maximumFractionDigits: 0, roundingPriority: "morePrecision" }).format;
  const [choice, unused] = ["scenario", "unused"].map((id) => document.getElementById(id));

  function show() {
    const scenario = choice ? Number(choice.value) : -1;
    const [flow, load] = [[...data.flow], [...data.load]];
    if (scenario >= 0) {
      data.built.forEach((asset, row) => {
        const at = row * data.scenarios.length + scenario;
        flow[asset] = levels.getUint16(2 * at, true) * data.steps[row];
        load[asset] = shares.getUint8(at) / 100;
      });
    }
    const describe = (asset) => {
      const share = data.limited[asset] ? ` (${Math.round(100 * load[asset])}% of capacity)` : "";
      return scenario < 0 ? "all scenarios" : `${format(flow[asset])}${share}, in ${data.scenarios[scenario]}`;
    };
    let first = 0;
    for (const source of sources) {
      const columns = source.data;
      const each = (value) => Array.from(columns.status, (status, row) => value(first + row, status, row));
      const width = each((asset, status) =>
        status === "unused" ? Number(unused.checked) : 1.2 + data.thickest * Math.min(flow[asset] / heaviest, 1.5),
      );
      const changes = {
        width,
        halo: each((asset, _, row) => (load[asset] < FULL ? 0 : columns.arrow ? width[row] + 5 : 7)),
        shown: each(describe),
      };
      if (columns.arrow) changes.arrow = each((asset, _, row) => (columns.one_way[row] && flow[asset] ? 7 + 1.4 * width[row] : 0));
      source.data = { ...columns, ...changes };
      first += columns.status.length;
    }
  }

  for (const control of [choice, unused]) control?.addEventListener("change", show);
  document.addEventListener("click", ({ target }) => {
    if (!target.matches("button.scenario")) return;
    choice.value = data.scenarios.indexOf(target.textContent);
    show();
    choice.closest("figure").scrollIntoView();
  });
  show();
}

document.addEventListener("click", ({ target }) => target.matches("th button") && sortBy(target.parentElement));
const mapData = document.getElementById("map-data");
(mapData ? drawMap(JSON.parse(mapData.textContent)) : Promise.resolve()).then(() => {
  document.body.dataset.ready = "";
});

// Sorts the tables, says which of their columns are out of sight, and starts the map.
"use strict";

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

// Above a table that is wider than the screen, names the columns that do not fit.
function hintAtColumns(sheet) {
  const table = sheet.querySelector("table");
  const hint = sheet.previousElementSibling;
  const observer = new ResizeObserver(() => {
    const edge = table.getBoundingClientRect().left + sheet.clientWidth + 1;
    const headers = [...table.tHead.rows[0].cells].slice(1); // the first stays in sight
    const beyond = headers.filter((header) => header.getBoundingClientRect().right > edge);
    const titles = beyond.map((header) => header.textContent).join(", ");
    // Showing the hint moves the page, which an observer must leave to the next frame.
    requestAnimationFrame(() => {
      hint.hidden = beyond.length === 0;
      hint.textContent = `→ Scroll the table sideways for: ${titles}.`;
    });
  });
  // This also fires on a long table, once the browser has laid it out.
  observer.observe(table);
  observer.observe(hint.parentElement);
}

document.addEventListener("click", ({ target }) => target.matches("th button") && sortBy(target.parentElement));
document.querySelectorAll(".sheet").forEach(hintAtColumns);
const mapData = document.getElementById("map-data");
(mapData ? drawMap(JSON.parse(mapData.textContent)) : Promise.resolve()).then(() => {
  document.body.dataset.ready = "";
});

"use strict";
const find = (id) => document.getElementById(id);

// A term gives its meaning under the pointer too. A click or the keyboard opens it with no script.
document.addEventListener("mouseover", ({ target }) => {
  if (target.popoverTargetElement) target.title = target.popoverTargetElement.textContent;
});
// What is folded is printed.
addEventListener("beforeprint", () => document.querySelectorAll("details").forEach((each) => { each.open = true; }));

// The table of all banks is sorted, searched and filtered here. Only the rows in view are in the document.
const NAME = 2, ID = 3, PAGE = 50;
const plain = (text) => text.normalize("NFD").replace(/\p{M}/gu, "").toLowerCase();
const heads = [...find("banks")?.tHead.rows[0].cells ?? []];
const collator = new Intl.Collator(document.documentElement.lang, { numeric: true });
const rows = JSON.parse(find("rows")?.textContent ?? "[]").map(([cells, link, place, status, warnings, group]) => (
  { cells, link, status, warnings, group, words: plain(`${cells[NAME][0]} ${cells[ID][0]} ${place}`) }
));
const filters = {
  "search": (row, text) => plain(text).split(/\s+/).every((word) => row.words.includes(word)),
  "by-status": (row, status) => (status === "listed" ? ["act", "watch"] : [status]).includes(row.status),
  "by-warning": (row, rule) => rule === "any" ? row.warnings.length > 0 : row.warnings.includes(Number(rule)),
  "by-group": (row, group) => row.group === Number(group),
};
let limit = PAGE;

function draw() {
  let found = rows;
  for (const [id, keeps] of Object.entries(filters)) {
    const wanted = find(id).value;
    if (wanted) found = found.filter((row) => keeps(row, wanted));
  }
  const body = document.createElement("tbody");
  for (const row of found.slice(0, limit)) {
    const line = body.insertRow();
    row.cells.forEach(([text], column) => {
      let cell = line.insertCell();
      cell.className = heads[column].className;
      if (column === NAME && row.link) {
        cell = cell.appendChild(document.createElement("a"));
        cell.href = `#${row.link}`;
      }
      cell.textContent = text;
    });
  }
  find("banks").tBodies[0].replaceWith(body);
  const counts = [body.rows.length, found.length];
  find("showing").textContent = find("showing").dataset.words.replace(/#/g, () => counts.shift().toLocaleString("en"));
  find("more").hidden = found.length <= limit;
}

function sortBy(column) {
  const isText = column === NAME || column === ID;
  const order = heads[column].getAttribute("aria-sort");
  const rising = order ? order === "descending" : isText || column === 0;
  heads.forEach((head) => head.removeAttribute("aria-sort"));
  heads[column].setAttribute("aria-sort", rising ? "ascending" : "descending");
  rows.sort(({ cells: a }, { cells: b }) => {
    if (isText) return collator.compare(a[column][0], b[column][0]) * (rising ? 1 : -1);
    const [x, y] = [a[column][1], b[column][1]];
    return (x === null) - (y === null) || (rising ? x - y : y - x) || a[0][1] - b[0][1];
  });
  draw();
}

if (find("banks")) {
  heads.forEach((head, column) => head.addEventListener("click", () => sortBy(column)));
  Object.keys(filters).forEach((id) => find(id).addEventListener("input", () => { limit = PAGE; draw(); }));
  find("more").addEventListener("click", () => { limit *= 4; draw(); });
  draw();
}

"use strict";
// Sorts and searches the ranking. Only the rows in view are in the document.
const NAME = 2, ID = 3, PAGE = 50;
const find = (id) => document.getElementById(id);
const plain = (text) => text.normalize("NFD").replace(/\p{M}/gu, "").toLowerCase();
const heads = [...find("banks").tHead.rows[0].cells];
const collator = new Intl.Collator(document.documentElement.lang, { numeric: true });
const rows = JSON.parse(find("rows").textContent).map(([cells, link]) => (
  { cells, link, words: plain(`${cells[NAME][0]} ${cells[ID][0]}`) }
));
let limit = PAGE;

function draw() {
  const wanted = plain(find("search").value).split(/\s+/);
  const found = rows.filter((row) => wanted.every((word) => row.words.includes(word)));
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

heads.forEach((head, column) => head.addEventListener("click", () => sortBy(column)));
find("search").addEventListener("input", () => { limit = PAGE; draw(); });
find("more").addEventListener("click", () => { limit *= 4; draw(); });
draw();

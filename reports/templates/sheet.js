"use strict";
const find = (id) => document.getElementById(id);

// A bank's page is drawn from one template and the bank's parts, which `pages/packing.py` packed in blocks.
const { ids, banksInBlock } = JSON.parse(find("bank-index").textContent);
const blocks = [];

function unpacked(number) {
  if (!blocks[number]) {
    const letters = atob(find(`block-${number}`).textContent);
    const bytes = new Uint8Array(letters.length).map((_, at) => letters.charCodeAt(at));
    blocks[number] = new Response(new Blob([bytes]).stream().pipeThrough(new DecompressionStream("deflate"))).json();
  }
  return blocks[number];
}

// The bank's rows of each part. A value is text, unless it comes from a column of our own markup.
async function partsOf(id) {
  const number = ids.indexOf(id);
  const parts = {};
  if (number < 0) return parts;
  const place = number % banksInBlock;
  for (const [name, { counts, text, markup }] of Object.entries(await unpacked(Math.floor(number / banksInBlock)))) {
    const first = counts.slice(0, place).reduce((sum, count) => sum + count, 0);
    parts[name] = Array.from({ length: counts[place] }, (_, step) => {
      const row = {};
      for (const column in text) row[column] = text[column][first + step];
      for (const column in markup) row[column] = { markup: markup[column][first + step] ?? "" };
      return row;
    });
  }
  return parts;
}

// The attributes of the template:
//   data-each="part"     repeats the element for each of the bank's rows, whose columns can be used inside it
//   data-if="name"       keeps it if the part has rows or the column a value; "column=value" asks for that value
//   data-unless="name"   the opposite
//   data-show="column"   puts the value in it, and data-class="column" makes that its class
//   data-bar="part"      draws the row's `bar` on the scale of the part's rows
//   data-lines="part"    draws each row's `points` as a line, with their `minimum` across
function fill(element, parts, row) {
  const { each, show, bar, lines, unless, if: condition, class: kind } = element.dataset;
  const holds = (test) => {
    const [name, wanted] = test.split("=");
    return wanted ? row[name] === wanted : name in row ? row[name] : parts[name]?.length;
  };
  if (each) {
    delete element.dataset.each;
    for (const inner of parts[each] ?? []) {
      const copy = element.cloneNode(true);
      element.before(copy);
      fill(copy, parts, { ...row, ...inner });
    }
    return element.remove();
  }
  if ((condition && !holds(condition)) || (unless && holds(unless))) return element.remove();
  if (kind) element.className = row[kind] ?? "";
  if (bar) drawBar(element, row.bar, parts[bar].map((other) => other.bar));
  if (lines) drawLines(element, parts[lines]);
  if (!show) [...element.children].forEach((child) => fill(child, parts, row));
  else if (row[show]?.markup === undefined) element.textContent = row[show];
  else element.innerHTML = row[show].markup;
}

function drawBar(element, length, lengths) {
  const low = Math.min(0, ...lengths);
  const span = Math.max(0, ...lengths) - low || 1;
  element.style.setProperty("--zero", `${-100 * low / span}%`);
  element.style.setProperty("--length", `${100 * Math.abs(length) / span}%`);
  element.classList.toggle("negative", length < 0);
}

// The points are tenths of a percent, a quarter apart. Each line's ends and its lowest point have their figures.
function drawLines(svg, rows) {
  const add = (tag, attributes, text = "") => {
    const shape = svg.appendChild(document.createElementNS(svg.namespaceURI, tag));
    Object.entries(attributes).forEach(([name, value]) => shape.setAttribute(name, value));
    shape.textContent = text;
  };
  const lines = rows.map((row) => row.points.split(" ").map(Number));
  const { minimum } = rows[0];
  const low = Math.min(0, ...lines.flat());
  const high = Math.max(minimum, low + 1, ...lines.flat());
  const quarters = Math.max(...lines.map((line) => line.length - 1));
  const x = (quarter) => 24 + 412 * quarter / quarters;
  const y = (value) => 116 - 100 * (value - low) / (high - low);
  const percent = (value) => `${(value / 10).toFixed(1).replace("-", "−")}%`;
  add("path", { class: "base", d: `M${x(0)} ${y(0)}H${x(quarters)}` });
  add("text", { x: x(0) - 14, y: y(0) + 4 }, "0%");
  for (let quarter = 0; quarter <= quarters; quarter += Math.ceil(quarters / 13)) add("text", { x: x(quarter), y: 131 }, quarter);
  add("text", { x: 230, y: 147, class: "axis" }, svg.dataset.across);
  if (minimum !== null) add("path", { class: "minimum", d: `M${x(0)} ${y(minimum)}H${x(quarters)}` });
  const group = lines.map((line) => `M${line.map((value, quarter) => `${x(quarter)} ${y(value)}`).join("L")}`);
  group.forEach((d, number) => add("path", { class: `path path${number}`, d }));
  for (const line of lines) {
    for (const quarter of new Set([0, line.indexOf(Math.min(...line)), line.length - 1])) {
      add("circle", { cx: x(quarter), cy: y(line[quarter]), r: 2.5 });
      add("text", { x: x(quarter), y: y(line[quarter]) - 6, class: "name" }, percent(line[quarter]));
    }
  }
}

function drawBank(parts) {
  const page = find("bank-template").content.cloneNode(true);
  [...page.children].forEach((child) => fill(child, parts, {}));
  find("bank").replaceChildren(page);
}

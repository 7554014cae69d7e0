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
function fill(element, parts, row) {
  const { each, show, bar, unless, if: condition, class: kind } = element.dataset;
  const holds = (test) => {
    const [name, wanted] = test.split("=");
    return wanted ? row[name] === wanted : parts[name]?.length || row[name];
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
  if (kind) element.className = row[kind];
  if (bar) drawBar(element, row.bar, parts[bar].map((other) => other.bar));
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

function drawBank(parts) {
  const page = find("bank-template").content.cloneNode(true);
  [...page.children].forEach((child) => fill(child, parts, {}));
  find("bank").replaceChildren(page);
}

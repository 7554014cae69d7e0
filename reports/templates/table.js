
// The table of all banks. What it shows follows from the address alone, and only those rows are in the document.
const PAGE = 50;
const FILTERS = ["search", "status", "warning", "group"];
const table = JSON.parse(find("rows")?.textContent ?? "null");
const heads = [...find("banks")?.tHead.rows[0].cells ?? []];
const collator = new Intl.Collator(document.documentElement.lang, { numeric: true });
let searchable;

// Without accents, case or punctuation, so that "J.P. Morgan" finds JPMORGAN and "(New York)" finds NEW YORK, NY.
function words(text) {
  const plain = text.normalize("NFD").replace(/[\p{M}.'’]/gu, "").toLowerCase().replaceAll("&", " and ");
  return plain.split(/[^\p{L}\p{N}]+/u).filter(Boolean);
}

function keptRows({ search, status, warning, group }) {
  const { bank, id } = table.columns;
  const wanted = words(search);
  if (wanted.length) {
    searchable ??= id.text.map((_, row) => (
      [bank.text[row], id.text[row], table.places[row]].map((text) => words(text).join("")).join(" ")
    ));
  }
  return [...id.text.keys()].filter((row) => (
    [status, warning].every((tag) => !tag || table.tags[row].split(" ").includes(tag))
    && (!group || table.groups[row] === Number(group))
    && wanted.every((word) => searchable[row].includes(word))
  ));
}

// `sort` is a column's name, after a minus if the greatest come first. A row with no value comes last either way.
function sortRows(rows, sort) {
  const sign = sort.startsWith("-") ? -1 : 1;
  const head = heads.find((each) => each.dataset.name === sort.replace("-", "")) ?? heads[0];
  heads.forEach((each) => each.removeAttribute("aria-sort"));
  head.setAttribute("aria-sort", sign > 0 ? "ascending" : "descending");
  const { text, order } = table.columns[head.dataset.name];
  if (!order) return rows.sort((a, b) => sign * collator.compare(text[a], text[b]));
  return rows.sort((a, b) => (order[a] === null) - (order[b] === null) || sign * (order[a] - order[b]));
}

function nextSort(head) {
  const { name } = head.dataset;
  const rising = head.ariaSort ? head.ariaSort === "descending" : ["rank", "bank", "id"].includes(name);
  return rising ? name : `-${name}`;
}

function drawRow(body, row) {
  const line = body.appendChild(document.createElement("tr"));
  for (const head of heads) {
    const { name } = head.dataset;
    let cell = line.insertCell();
    cell.className = head.className;
    if (name === "bank") {
      cell = cell.appendChild(document.createElement("a"));
      cell.href = `#bank?${new URLSearchParams({ id: table.columns.id.text[row] })}`;
    } else if (name === "status") {
      cell = cell.appendChild(document.createElement("span"));
      cell.className = `status ${table.tags[row].split(" ")[0]}`;
    }
    cell.textContent = table.columns[name].text[row];
  }
}

// The rows are those that the controls say, so a choice that this report lacks filters nothing.
function drawTable(state, whole = false) {
  const chosen = {};
  const caption = [];
  for (const name of FILTERS) {
    const control = find(name === "search" ? name : `by-${name}`);
    if (control.value !== (state[name] ?? "")) control.value = state[name] ?? "";
    if (control.selectedIndex < 0) control.value = "";
    chosen[name] = control.value;
    if (control.value) caption.push(`${control.dataset.label}: ${control.selectedOptions?.[0].text ?? control.value}`);
  }
  const found = sortRows(keptRows(chosen), state.sort ?? "rank");
  const limit = whole ? found.length : Math.max(PAGE, Number(state.rows) || 0);
  const body = document.createElement("tbody");
  found.slice(0, limit).forEach((row) => drawRow(body, row));
  find("banks").tBodies[0].replaceWith(body);
  const counts = [body.rows.length, found.length];
  const { words: showing, none } = find("showing").dataset;
  find("showing").textContent = found.length ? showing.replace(/#/g, () => counts.shift().toLocaleString("en")) : none;
  find("filter").textContent = [...caption, find("showing").textContent].join(" · ");
  find("more").hidden = found.length <= limit;
}

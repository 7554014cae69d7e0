
// The address holds all that the reader has chosen: #ranking?status=act&sort=-loans&row=ID, or #bank?id=ID&from=ranking.
const OF_THE_TABLE = [...FILTERS, "sort", "rows"];
const reportTitle = document.title;

function stateOf(address) {
  const [place, query] = address.replace(/^#/, "").split(/\?(.*)/s);
  return { ...Object.fromEntries(new URLSearchParams(query)), place };
}

function addressOf({ place, ...others }) {
  const query = new URLSearchParams(Object.entries(others).filter(([, value]) => value)).toString();
  return `#${place}${query && "?"}${query}`;
}

const here = () => stateOf(location.hash);
const tableState = () => Object.fromEntries(OF_THE_TABLE.map((name) => [name, here()[name]]));

async function showBank(state) {
  const address = location.hash;
  const parts = await partsOf(state.id);
  if (location.hash !== address) return;  // the reader has moved on
  drawBank(parts);
  find("bank").hidden = false;
  const back = find("bank").querySelector(".back");
  if (!table) return back.remove();
  back.href = addressOf({ ...tableState(), place: state.from ?? "overview", row: state.id });
  document.title = [parts.heading?.[0].bank_name, reportTitle].filter(Boolean).join(" · ");
  find("bank").focus({ preventScroll: true });
  scrollTo(0, 0);
}

// `scroll` is false where the browser puts the page back as it was.
function show(scroll) {
  const state = here();
  if (state.place === "bank") return showBank(state);
  find("bank").hidden = true;
  document.title = reportTitle;
  drawTable(state);
  const place = find(state.place);
  const links = [...place?.querySelectorAll("a[href^='#bank?']") ?? []];
  const left = links.find((link) => stateOf(link.hash).id === state.row);
  if (left) {
    left.closest("details")?.setAttribute("open", "");
    left.focus();
  } else if (place && scroll) {
    place.tabIndex = -1;
    place.focus({ preventScroll: true });
    scrollTo(0, state.place === "overview" ? 0 : place.offsetTop);
  }
}

// A link keeps the table's filters unless it gives its own. One to a bank notes the row that is left.
function follow(link) {
  const target = stateOf(link.hash);
  const kept = link.hash.includes("?") && target.place !== "bank" ? {} : tableState();
  if (target.place === "bank") {
    target.from = link.closest("section[id], div[id]").id;
    history.replaceState(null, "", addressOf({ ...kept, place: target.from, row: target.id }));
  }
  history.pushState(null, "", addressOf({ ...target, ...kept }));
  show(true);
}

function changeTable(changes) {
  history.replaceState(null, "", addressOf({ ...tableState(), ...changes, place: "ranking" }));
  drawTable(here());
}

// `only` is "sheet" or "table". A table that is filtered prints whole, and alone if the reader is at it.
let printOnly = "";
function printAlone(only) {
  printOnly = only;
  print();
}

let unfolded = [];
addEventListener("beforeprint", () => {
  const state = here();
  const isFiltered = FILTERS.some((name) => state[name]);
  document.body.dataset.only = printOnly || (isFiltered && state.place === "ranking" ? "table" : "");
  if (table && state.place !== "bank") drawTable(state, isFiltered || printOnly === "table");
  unfolded = [...document.querySelectorAll("details:not([open])")];
  unfolded.forEach((each) => { each.open = true; });
});
addEventListener("afterprint", () => {
  document.body.dataset.only = printOnly = "";
  if (table) drawTable(here());
  unfolded.forEach((each) => { each.open = false; });
});

// A term gives its meaning under the pointer too. A click or the keyboard opens it with no script.
document.addEventListener("mouseover", ({ target }) => {
  if (target.popoverTargetElement) target.title = target.popoverTargetElement.textContent;
});
document.addEventListener("click", (event) => {
  const link = event.target.closest("a[href^='#']");
  if (event.target.id === "print-sheet") printAlone("sheet");
  if (link && !(event.ctrlKey || event.metaKey || event.shiftKey)) {
    event.preventDefault();
    follow(link);
  }
});

if (table) {
  heads.forEach((head) => head.addEventListener("click", () => changeTable({ sort: nextSort(head) })));
  for (const control of document.querySelectorAll(".controls [name]")) {
    control.addEventListener("input", () => changeTable({ [control.name]: control.value, rows: "" }));
  }
  find("more").addEventListener("click", () => {
    const shown = find("banks").tBodies[0].rows.length;
    changeTable({ rows: 4 * shown });
    // When the last rows come the button goes, and the focus passes to the first of them.
    if (find("more").hidden) find("banks").tBodies[0].rows[shown].querySelector("a").focus();
    else find("more").scrollIntoView({ block: "nearest" });
  });
  find("print-table").addEventListener("click", () => printAlone("table"));
  addEventListener("popstate", () => show(true));
  show(performance.getEntriesByType("navigation")[0]?.type === "navigate");
  if (ids.length) unpacked(0);
} else {
  showBank({ id: ids[0] });
}

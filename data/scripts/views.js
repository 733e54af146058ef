// Shows the view that the address names, so that Back, a bookmark and a link all work.

/** @param {Row} view */
function chosenView(view) {
  if (view.defect) return defectView;
  if (view.dig) return digView;
  if (view.find) return searchView;
  if (view.view === "digs") return digsView;
  if (view.view === "review") return reviewView;
  return view.view === "repairs" || view.segment || view.from ? repairsView : undefined;
}

async function showView() {
  const asked = location.hash;
  // A plus is itself, as in the id of a second dig in one joint.
  const view = Object.fromEntries(new URLSearchParams(asked.slice(1).replaceAll("+", "%2B")));
  const [summary, holder] = ["summary", "view"].map((id) => /** @type {HTMLElement} */ (document.getElementById(id)));
  const build = chosenView(view);
  /** @type {Child[]} */
  const content = await (build?.(view).catch((error) => [el("p", { class: "action immediate" }, error.message)]) ?? []);
  if (location.hash !== asked) return;
  const wasHidden = summary.hidden;
  const focused = holder.contains(document.activeElement) && document.activeElement?.getAttribute("name");
  holder.replaceChildren();
  filled(holder, { "data-shows": asked }, content);
  summary.hidden = Boolean(build);
  if (build) scrollTo(0, 0);
  else if (wasHidden) document.getElementById(asked.slice(1))?.scrollIntoView();
  if (focused) /** @type {HTMLElement | null} */ (holder.querySelector(`[name=${focused}]`))?.focus();
}

async function startViews() {
  const search = el("input", {
    type: "search",
    name: "find",
    placeholder: "Defect, joint, dig or distance",
    "aria-label": "Search",
  });
  search.addEventListener(
    "keydown",
    (event) => event.key === "Enter" && search.value.trim() && go({ find: search.value.trim() }),
  );
  document.getElementById("search")?.append(search);
  addEventListener("hashchange", showView);
  await showView();
  const chart = await alongChart(PAGE.start_m, PAGE.end_m).catch((error) => el("p", {}, error.message));
  document.getElementById("chart")?.append(chart);
}

// Tables: those that a view builds, their download, and the sorting of those that came with the page.

/** @typedef {[name: string, words: string]} Column */

/** @type {Record<string, (row: Row) => Child>} The cells that lead somewhere. */
const CELLS = {
  defect_id: (row) => row.defect_id && link(row.defect_id, { defect: row.defect_id }),
  first_defect_id: (row) => link(row.first_defect_id, { defect: row.first_defect_id }),
  dig_number: (row) => row.dig_number && link(row.dig_number, { dig: row.dig_number }),
  segment_name: (row) => link(row.segment_name, { segment: row.segment_id }),
  at_m: (row) => row.at_m != null && link(text(row.at_m, "_m"), stretch(row.at_m - 6, row.at_m + 6)),
  urgency: (row) => (row.urgency ? tag(row.urgency) : row.status),
};

/** @param {HTMLElement} cell @param {() => void} sort @param {string | null} order */
function makeSorting(cell, sort, order) {
  // A button in a heading would keep the browser from printing it on every page.
  const keydown = (/** @type {KeyboardEvent} */ event) => event.key === "Enter" && sort();
  return filled(cell, { tabindex: 0, "aria-sort": order, click: sort, keydown }, []);
}

/** Empty values go last in either direction. @param {any} a @param {any} b @param {number} sign */
function compared(a, b, sign) {
  if ((a ?? "") === "" || (b ?? "") === "") return Number((a ?? "") === "") - Number((b ?? "") === "");
  return sign * (typeof a === "number" ? a - b : COLLATOR.compare(a, b));
}
const COLLATOR = new Intl.Collator("en", { numeric: true });

/**
 * @param {Row[]} rows
 * @param {Column[]} columns
 * @param {{under?: (row: Row) => Child, view?: Row}} options `under` gives a row's line of prose. With a `view`, it sorts.
 */
function table(rows, columns, { under, view } = {}) {
  const isNumber = columns.map(([name]) => Boolean(unitOf(name)) || rows.some((row) => typeof row[name] === "number"));
  const heads = columns.map(([name, words], place) => {
    const cell = el("th", { scope: "col", class: isNumber[place] && "number" }, heading(words, name));
    const order = { [name]: "ascending", [`-${name}`]: "descending" }[view?.sort] ?? null;
    return view ? makeSorting(cell, () => go({ ...view, sort: view.sort === name ? `-${name}` : name }), order) : cell;
  });
  const bodies = rows.map((row) => {
    const cells = columns.map(([name], place) =>
      el(
        "td",
        { class: isNumber[place] ? "number" : ["reason", "what", "comment", "joints"].includes(name) && "prose" },
        CELLS[name] ? CELLS[name](row) : text(row[name], name),
      ),
    );
    const prose = under?.(row);
    return el(
      "tbody",
      {},
      el("tr", {}, ...cells),
      Boolean(prose) && el("tr", { class: "under" }, el("td", { colspan: columns.length }, el("div", {}, prose))),
    );
  });
  const whole = el("table", {}, el("thead", {}, el("tr", {}, ...heads)));
  for (const body of bodies) whole.append(body);
  return el("div", { class: "frame" }, whole);
}

/** As CSV. Text that a spreadsheet would run gets an apostrophe. @param {Row[]} rows @param {Column[]} columns @param {string} name */
function download(rows, columns, name) {
  const quoted = (/** @type {string} */ words) =>
    `"${words.replace(/^(?=[\t\r]|\s*[=+\-@])/, "'").replaceAll('"', '""')}"`;
  const cell = (/** @type {any} */ value, /** @type {string} */ column) =>
    typeof value === "number" && !column.endsWith("clock_deg")
      ? Number(converted(value, column).toPrecision(9))
      : quoted(text(value, column));
  const lines = [
    columns.map(([column, words]) => quoted(heading(words, column))),
    ...rows.map((row) => columns.map(([column]) => cell(row[column], column))),
  ];
  const href = URL.createObjectURL(new Blob(["\ufeff", lines.join("\n"), "\n"], { type: "text/csv" }));
  el("a", { href, download: name }).click();
}

function sortPageTables() {
  for (const whole of document.querySelectorAll("table")) {
    const headings = whole.classList.contains("sortable") ? [...whole.rows[0].cells] : [];
    headings.forEach((cell, column) => {
      const sort = () => {
        const sign = cell.getAttribute("aria-sort") === "ascending" ? -1 : 1;
        for (const other of headings) other.removeAttribute("aria-sort");
        cell.setAttribute("aria-sort", sign > 0 ? "ascending" : "descending");
        const keyOf = (/** @type {HTMLTableSectionElement} */ body) => {
          const { dataset, textContent } = body.rows[0].cells[column];
          return dataset.sort ? Number(dataset.sort) : textContent?.trim();
        };
        whole.append(...[...whole.tBodies].sort((a, b) => compared(keyOf(a), keyOf(b), sign)));
        whole.parentElement?.scrollTo(0, 0);
      };
      makeSorting(cell, sort, null);
    });
  }
}

/** Each such element has the due dates of some digs, and shows how many have passed. */
function countOverdue() {
  for (const place of document.querySelectorAll("[data-due]")) {
    const dates = place.getAttribute("data-due")?.split(" ").filter(Boolean) ?? [];
    const count = dates.reduce((sum, entry) => sum + (entry.slice(0, 10) < today() ? Number(entry.slice(11)) : 0), 0);
    place.textContent = fixed(count, 0);
    place.setAttribute("data-sort", String(count));
  }
  for (const place of document.querySelectorAll(".today")) place.textContent = "today";
}

// Gives the line's rows. They come in compressed parts, which a long line keeps beside its page and loads on demand.

/** @type {Record<string, Record<string, string>>} */
const packed = JSON.parse(document.getElementById("parts")?.textContent ?? "{}");
/** @type {Map<string, Promise<any>>} */
const loading = new Map();
// More of them would take long to load, and say no more in a picture.
const MOST_PARTS = 4;

/** A part's file calls this. @param {string} part @param {Record<string, string>} tables */
function pigtrailPart(part, tables) {
  packed[part] = tables;
}

/** @template T @param {string} key @param {() => Promise<T>} load @returns {Promise<T>} */
function once(key, load) {
  if (!loading.has(key)) loading.set(key, load());
  return /** @type {Promise<T>} */ (loading.get(key));
}

/** @param {string} part @param {string} table @returns {Promise<Row[]>} */
function rowsOf(part, table) {
  return once(`${part} ${table}`, async () => {
    if (!packed[part] && PAGE.files[part]) await once(part, () => loadFile(PAGE.files[part]));
    if (!packed[part]?.[table]) return [];
    const bytes = Uint8Array.from(atob(packed[part][table]), (letter) => letter.charCodeAt(0));
    const stream = new Blob([bytes]).stream().pipeThrough(new DecompressionStream("deflate"));
    /** @type {[string[], ...any[][]]} */
    const [names, ...rows] = await new Response(stream).json();
    return rows.map((row) => completed(Object.fromEntries(names.map((name, place) => [name, row[place]]))));
  });
}

/** A script is the only file that a page in a folder may read. @param {string} path */
function loadFile(path) {
  return new Promise((load, fail) => {
    const error = () => fail(new Error(`${path} is missing. Keep that folder beside the page, or reload it.`));
    document.head.append(el("script", { src: path, load, error }));
  });
}

/** With what follows from a row's columns. @param {Row} row */
function completed(row) {
  if (row.log_pf_burst?.[0] != null) {
    const pf = (/** @type {number} */ place) => 10 ** row.log_pf_burst[place] + 10 ** row.log_pf_leak[place];
    Object.assign(row, { pf: pf(0), pf_next: pf(PAGE.years.indexOf(PAGE.next_year)) });
  }
  if ("deferred_from" in row) {
    row.status = row.due_date < today() ? "overdue" : row.deferred_from ? "deferred" : "open";
  }
  return row;
}

/** The parts that hold a stretch. @param {number} fromM @param {number} toM */
function partsBetween(fromM, toM) {
  const [first, last] = [fromM, toM].map((atM) =>
    Math.max(0, Math.min(PAGE.part_count - 1, Math.floor((atM - PAGE.start_m) / PAGE.part_m))),
  );
  return Array.from({ length: last - first + 1 }, (_, more) => String(first + more));
}

/** @param {string[]} parts @param {string} table */
async function rowsIn(parts, table) {
  return (await Promise.all(parts.map((part) => rowsOf(part, table)))).flat();
}

/** The defects of a stretch: all, or the line's most urgent if it is too long. @param {number} fromM @param {number} toM */
async function defectsBetween(fromM, toM) {
  const parts = partsBetween(fromM, toM);
  const isWhole = parts.length <= MOST_PARTS;
  return { rows: await rowsIn(isWhole ? parts : ["first"], "defects"), isWhole };
}

/** The parts that may hold a row's number or a joint's. @param {"rows" | "joints"} what @param {number} number */
function partsWith(what, number, run = "") {
  if (PAGE.part_count === 1) return ["0"];
  /** @type {Row[]} */
  const ranges = PAGE.index.filter((/** @type {Row} */ range) => range.run_id.includes(run));
  const fitting = ranges.filter((range) => !(number < range[what][0] || number > range[what][1]));
  return [...new Set(fitting.map((range) => String(range.part)))];
}

/** The row of any run that has this id. @param {string} id */
async function featureNamed(id) {
  const [, run = "", number] = id.match(/:(\d{4}-\d\d-\d\d):(?!field-).*?(\d+)$/) ?? [];
  const foundAtM = id.match(/:field-(-?[\d.]+)-/)?.[1];
  const parts = foundAtM ? partsBetween(+foundAtM - 500, +foundAtM + 500) : run ? partsWith("rows", +number, run) : [];
  for (const part of parts) {
    const rows = (await rowsOf(part, "features")).filter((feature) => feature.feature_id === id);
    if (rows.length) return rows.find((feature) => feature.defect_id === id) ?? rows[0];
  }
  return undefined;
}

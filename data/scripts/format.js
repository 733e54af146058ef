// Shows values in the page's units and in plain words. A column's name gives its unit, as in app/text/display.py.

/** @param {string} name @returns {{symbol: string, size: number, decimals: number} | undefined} */
function unitOf(name) {
  return PAGE.units.find((/** @type {Row} */ unit) => name.endsWith(unit.ending));
}

/** @param {number} metric @param {string} name */
function converted(metric, name) {
  return metric / (unitOf(name)?.size ?? 1);
}

/** @param {number} value @param {number} decimals */
function fixed(value, decimals) {
  return value.toLocaleString("en", { minimumFractionDigits: decimals, maximumFractionDigits: decimals });
}

/** @param {number} pf */
function probability(pf) {
  if (pf > 0.995) return "over 99%";
  if (pf >= 0.01) return `${Number((100 * pf).toPrecision(2))}%`;
  if (pf < 1e-9) return "under 1 in a billion";
  const odds = Number((1 / pf).toPrecision(2));
  return odds >= 1e6 ? `1 in ${odds / 1e6} million` : `1 in ${fixed(odds, 0)}`;
}

/** @param {number} degrees */
function clock(degrees) {
  const minutes = Math.round(2 * (((degrees % 360) + 360) % 360));
  return `${Math.floor(minutes / 60) || 12}:${String(minutes % 60).padStart(2, "0")}`;
}

/** A cell under `heading`. @param {any} value @param {string} name */
function text(value, name) {
  const unit = unitOf(name);
  if (value == null) return "";
  if (value === 0 && name in PAGE.zero_means) return PAGE.zero_means[name];
  if (unit) {
    const scale = 10 ** unit.decimals;
    const shown = value / unit.size;
    return fixed(PAGE.limits.includes(name) ? Math.floor(shown * scale + 1e-6) / scale : shown, unit.decimals);
  }
  if (name.endsWith("clock_deg")) return clock(value);
  if (name.endsWith("_cost")) return fixed(value, 0);
  if (name.startsWith("pf")) return probability(value);
  return PAGE.words[name]?.[value] ?? String(value);
}

/** Such as "7.07 MPa". @param {number | null} metric @param {string} name */
function quantity(metric, name) {
  return metric == null ? "" : `${text(metric, name)} ${unitOf(name)?.symbol}`.replace(" %", "%");
}

/** @param {string} words @param {string} name */
function heading(words, name) {
  return unitOf(name) ? `${words}, ${unitOf(name)?.symbol}` : words;
}

/** Such as 2022.5. @param {string} date */
function asYear(date) {
  return 1970 + Date.parse(date) / (365.25 * 864e5);
}

function today() {
  const now = new Date();
  return new Date(now.getTime() - 6e4 * now.getTimezoneOffset()).toISOString().slice(0, 10);
}

/** @param {Row} row */
function sourceOf(row) {
  return `${row.source_file}${row.source_sheet ? `, sheet ${row.source_sheet}` : ""}, row ${row.source_row}`;
}

/** @param {string} urgency */
function tag(urgency) {
  return el("span", { class: `tag ${urgency}` }, text(urgency, "urgency"));
}

// One search for a defect by any of its ids, a joint, a dig, a segment or a distance.

/** @type {Record<string, number>} */
const METRES = { m: 1, km: 1000, ft: 0.3048, mi: 1609.344 };

/** @param {string} wanted @returns {Promise<[string, Row][]>} What it may mean, each with its view. */
async function meanings(wanted) {
  const [, kind = "", name] = /** @type {string[]} */ (
    wanted.trim().match(/^(?:(dig|joint|row|segment)\s*#?\s*(?![a-z]*:))?(.*)$/is)
  );
  const may = (/** @type {string} */ what) => !kind || kind.toLowerCase() === what;
  const [digs, segments] = await Promise.all([rowsOf("line", "digs"), rowsOf("line", "segments")]);
  const named = await featureNamed(name);
  if (named) return [[name, named.defect_id ? { defect: name } : stretch(named.at_m - 6, named.at_m + 6)]];
  /** @type {[string, Row][]} */
  const found = [];
  for (const dig of digs.filter((row) => may("dig") && [String(row.dig_number), row.dig_id].includes(name)))
    found.push([`Dig ${dig.dig_number}`, { dig: dig.dig_number }]);
  for (const one of segments.filter((row) => may("segment") && [row.name, row.segment_id].includes(name)))
    found.push([`Segment ${one.name}`, { segment: one.segment_id }]);
  const number = Number(name.match(/\d+/)?.[0]);
  const latest = PAGE.runs[0].run_id;
  const parts = [...new Set([...partsWith("joints", number, latest), ...partsWith("rows", number, latest)])].slice(
    0,
    2 * MOST_PARTS,
  );
  const features = await rowsIn(parts, "features");
  const joint = features
    .filter((row) => may("joint") && row.joint === name && row.run_id === latest)
    .map((row) => row.at_m);
  if (joint.length) {
    const startM = Math.min(...joint);
    const endM = Math.min(
      ...features.filter((row) => isWeld(row) && row.at_m > startM).map((row) => row.at_m),
      startM + LONGEST_JOINT_M,
    );
    found.push([`Joint ${name}`, stretch(startM - 0.3, endM + 0.3)]);
  }
  for (const row of features.filter(
    (one) => one.defect_id && may("row") && [String(one.source_row), one.vendor_id].includes(name),
  )) {
    found.push([
      `Defect ${row.feature_id}${row.vendor_id ? `, the vendor's ${row.vendor_id}` : ""}`,
      { defect: row.feature_id },
    ]);
  }
  const [, digits, unit] = name.replace(/[,+](?=\d)/g, "").match(/^(-?\d+(?:\.\d+)?)\s*(m|km|ft|mi)?$/i) ?? [];
  const atM = Number(digits) * (unit ? METRES[unit.toLowerCase()] : (unitOf("_m")?.size ?? 1));
  if (!kind && atM >= PAGE.start_m && atM <= PAGE.end_m)
    found.push([`The pipe at ${quantity(atM, "_m")}`, stretch(atM - 10, atM + 10)]);
  return found;
}

/** @param {Row} view */
async function searchView(view) {
  const found = await meanings(view.find);
  if (found.length === 1) location.replace(address(found[0][1]));
  const advice = 'Try a defect\'s id from any run, "joint 410", "dig 3", "row 138", a segment or a distance.';
  return [
    el("h2", {}, `${found.length ? "Found" : "Nothing was found"} for ${view.find}`),
    found.length ? el("ul", {}, ...found.map(([words, own]) => el("li", {}, link(words, own)))) : el("p", {}, advice),
  ];
}

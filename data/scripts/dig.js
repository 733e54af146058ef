// A dig's sheet, for a crew to print and fill in.

const MOST_REFERENCES = 3;

/** @param {Row} row */
function coordinatesOf(row) {
  if (row.latitude_deg != null) return `${row.latitude_deg.toFixed(6)}, ${row.longitude_deg?.toFixed(6)}`;
  return row.easting_m == null ? "" : `E ${fixed(row.easting_m, 1)}, N ${fixed(row.northing_m ?? 0, 1)}`;
}

/** The nearest on each side, in order along the line. @param {Row[]} references @param {Row} dig */
function referenceTable(references, dig) {
  const near = [
    ...references.filter((row) => row.at_m <= dig.start_m).slice(-MOST_REFERENCES),
    ...references.filter((row) => row.at_m > dig.start_m).slice(0, MOST_REFERENCES),
  ];
  const rows = near.map((row) => ({
    ...row,
    side: row.at_m <= dig.start_m ? "upstream" : "downstream",
    apart_m: Math.abs(row.at_m - dig.start_m),
    coordinates: coordinatesOf(row),
  }));
  if (!rows.length)
    return el("p", {}, dig.upstream_reference ?? dig.downstream_reference ?? "The run lists no valve or marker.");
  return table(rows, [
    ["what", "Reference"],
    ["side", "Lies"],
    ["apart_m", "From the dig's start"],
    ["at_m", "Odometer"],
    ["coordinates", "Coordinates"],
  ]);
}

/** @param {Row} view */
async function digView(view) {
  const [digs, references, repairs] = await Promise.all(
    ["digs", "references", "repairs"].map((name) => rowsOf("line", name)),
  );
  const dig = digs.find((row) => [String(row.dig_number), row.dig_id].includes(view.dig));
  if (!dig) return [el("p", { class: "action at_once" }, `This line has no dig ${view.dig}.`)];
  const [fromM, toM] = [dig.start_m - 3 * LONGEST_JOINT_M, dig.end_m + 3 * LONGEST_JOINT_M];
  const parts = partsBetween(fromM, toM);
  const defects = (await rowsIn(parts, "defects"))
    .filter((row) => row.dig_number === dig.dig_number)
    .sort((a, b) => a.distance_m - b.distance_m);
  const near = (await rowsIn(parts, "features")).filter((row) => row.at_m >= fromM && row.at_m <= toM);
  const joints = jointsOf(near);
  const spanned = joints.filter((joint) => joint.end_m > dig.start_m && joint.start_m <= dig.end_m);
  const first = joints.indexOf(spanned[0]);
  const shown = spanned.length ? joints.slice(Math.max(first - 2, 0), first + spanned.length + 2) : [];
  const names = new Set([...spanned.map((joint) => joint.joint), ...(dig.joints?.split(", ") ?? [])].filter(Boolean));
  const flat = {
    fromM: dig.start_m - 0.3,
    toM: dig.end_m + 0.3,
    originM: spanned[0]?.start_m,
    middleDeg: 180,
    reachDeg: 180,
    width: 1260,
  };
  const beside = [-1, 1]
    .map((step) => digs[digs.indexOf(dig) + step])
    .map((other) => other && link(`Dig ${other.dig_number}`, { dig: other.dig_number }));
  return [
    el(
      "h2",
      {},
      `Dig ${dig.dig_number} `,
      tag(dig.urgency),
      el("span", { class: "quiet" }, ` ${dig.dig_id} · ${dig.status}`),
    ),
    el(
      "p",
      { class: "tools on-screen" },
      ...beside,
      link("Along the line", stretch(dig.start_m - 15, dig.end_m + 15)),
      el("button", { click: () => print() }, "Print"),
    ),
    el(
      "div",
      { class: "columns" },
      facts([
        ["Due", dig.due_date, dig.deferred_from && `, deferred from ${dig.deferred_from}`],
        ["Kind", text(dig.basis, "basis"), dig.required_by && ` by ${dig.required_by}`],
        ["Odometer", `${text(dig.start_m, "_m")} to ${quantity(dig.end_m, "_m")}, in the run of ${PAGE.inspected_on}`],
        [names.size > 1 ? "Joints" : "Joint", [...names].join(", ")],
        ["Coordinates", coordinatesOf(dig)],
        ["Segment", link(dig.segment_name, { segment: dig.segment_id })],
        [
          "Interim safe pressure",
          dig.interim_pressure_mpa
            ? quantity(dig.interim_pressure_mpa, "interim_pressure_mpa")
            : "for an engineer to set",
          dig.urgency !== "immediate" && ". Only an immediate condition restricts the line, and this dig has none",
        ],
        ["Why", dig.reason],
        ["Probability removed", text(dig.pf_removed, "pf_removed")],
        ["Risk removed", text(dig.risk_removed_cost, "risk_removed_cost")],
        ["Earlier repairs", [...new Set(defects.map((row) => row.repair_note))].filter(Boolean).join(" ")],
      ]),
      referenceTable(references, dig),
    ),
    el("div", { class: "figures" }, shown.length > 0 && sketch(shown, dig, defects), clockFace(defects, spanned)),
    el(
      "div",
      { class: "to-fill" },
      table(defects, [
        ["defect_id", "Defect"],
        ["urgency", "Urgency"],
        ["joint", "Joint"],
        ["from_upstream_weld_m", "From upstream weld"],
        ["to_downstream_weld_m", "To downstream weld"],
        ["clock_deg", "Clock"],
        ["surface", "Surface"],
        ["depth_pct", "Depth"],
        ["length_mm", "Length"],
        ["width_mm", "Width"],
        ["wall_mm", "Wall"],
        ["comment", "Vendor's comment"],
        ["found_depth_pct", "Found depth"],
        ["found_length_mm", "Found length"],
        ["found_wall_mm", "Found wall"],
        ["repair_made", "Repair made"],
      ]),
    ),
    el(
      "p",
      { class: "signatures" },
      ...["Date dug, and by whom", "Coating and soil", "Corrosion that is not listed"].map((words) =>
        el("span", {}, words),
      ),
    ),
    el("div", { class: "figures" }, unrolled("The dig, unrolled", near, flat, defects, repairs)),
  ];
}

// One defect: its readings, growth, pressures and probabilities, and why it is due when it is.

const FORECAST_YEARS = 15;
// Twenty equally likely z-values.
const Z_VALUES = [0.063, 0.189, 0.319, 0.454, 0.598, 0.755, 0.935, 1.15, 1.44, 1.96].flatMap((z) => [z, -z]);

/** The depths that the probabilities put 5% and 95% below, so many years after the latest run. @param {Row} defect @param {number} years */
function depthBand(defect, years) {
  const [n, ageYr, sinceYr] = [defect.power_n, defect.power_age_yr, Math.max(years + (defect.grown_yr ?? 0), 0)];
  const spanYr = defect.growth_law === "power" && ageYr > 0 ? (ageYr / n) * ((1 + sinceYr / ageYr) ** n - 1) : sinceYr;
  const [median, correlation] = [defect.rate_p50_mm_yr, defect.depth_rate_correlation];
  const depths = Z_VALUES.flatMap((z) => {
    const rate = Math.max(
      median + (Math.abs(z) / 1.645) * ((z > 0 ? defect.rate_p95_mm_yr : defect.rate_p05_mm_yr) - median),
      0,
    );
    const grown = defect.depth_now_pct + (100 * rate * spanYr) / defect.wall_mm;
    return Z_VALUES.map(
      (error) => grown + defect.depth_now_sd_pct * (correlation * z + Math.sqrt(1 - correlation ** 2) * error),
    );
  }).sort((a, b) => a - b);
  return [depths[20], depths[379]];
}

/** @param {Row} defect @param {Row[]} readings */
function historyPlot(defect, readings) {
  const start = asYear(PAGE.inspected_on);
  const years = [
    -(defect.grown_yr ?? 0),
    ...PAGE.years.filter((/** @type {number} */ year) => year <= FORECAST_YEARS && year > -(defect.grown_yr ?? 0)),
  ];
  const [ahead, band] = [years.map((year) => start + year), years.map((year) => depthBand(defect, year))];
  const expected = years.map((year, place) =>
    place ? defect.depths_pct[PAGE.years.indexOf(year)] : defect.depth_expected_pct,
  );
  /** @type {(label: string, colour: string, points: [string, number][]) => Row[]} */
  const dots = (label, colour, points) =>
    points.length
      ? [
          {
            kind: "points",
            size: 7,
            label,
            colour,
            x: points.map(([date]) => asYear(date)),
            y: points.map(([, depth]) => depth),
          },
        ]
      : [];
  const bars = readings.map((row) => ({
    colour: INK,
    size: 1,
    x: Array(2).fill(asYear(row.inspected_on)),
    y: [-1, 1].map((side) => row.depth_pct + side * 1.2816 * row.depth_sd_pct),
  }));
  const first =
    Math.min(
      ...[
        ...readings.map((row) => row.inspected_on),
        ...(defect.absences ?? []).map((/** @type {any[]} */ [date]) => date),
      ].map(asYear),
      start,
    ) - 1;
  const forecast = [
    {
      kind: "area",
      label: "5 to 95%",
      colour: "#d5e2f0",
      x: ahead,
      y: band.map(([, high]) => high),
      below: band.map(([low]) => low),
    },
    { label: "Expected", colour: BLUE, x: ahead, y: expected },
  ];
  const series = [
    ...(defect.rank_in_line ? forecast : []),
    {
      label: "Leak",
      colour: RED,
      dash: true,
      size: 1,
      x: [first, ahead[ahead.length - 1]],
      y: Array(2).fill(PAGE.leak_depth_pct),
    },
    ...bars,
    ...dots(
      "Reading",
      INK,
      readings.map((row) => [row.inspected_on, row.depth_pct]),
    ),
    ...dots(
      "Not listed",
      GREY,
      (defect.absences ?? []).map((/** @type {any[]} */ [date, depth]) => [date, Number(depth)]),
    ),
    ...dots(
      "Measured or stated",
      REPAIRED,
      defect.sized_by && defect.sized_by !== "tool" ? [[defect.read_on, defect.depth_pct]] : [],
    ),
  ];
  return plot({
    title: "Depth and forecast",
    x: { label: "Year" },
    y: { label: "% of wall", min: 0, max: 100 },
    series,
  });
}

/** Why a repair near it does not count, with how far it sticks out. @param {Row} defect @param {Row[]} repairs */
function notCredited(defect, repairs) {
  const over = repairs.find((row) => row.effect !== "none" && defect.repair_note?.includes(`(${row.repair_id})`));
  if (!over) return defect.repair_note;
  const outM = Math.max(over.start_m - defect.distance_m, defect.distance_m + defect.length_mm / 1e3 - over.end_m);
  const beyond =
    outM > 0 ? `The defect reaches ${quantity(1e3 * outM, "_mm")} beyond it.` : "Their places are too uncertain.";
  return `${defect.repair_note} It runs from ${text(over.start_m, "_m")} to ${quantity(over.end_m, "_m")}. ${beyond} If it is covered, enter the true ends in the repair log.`;
}

/** @param {Row} defect @returns {[string, ...Child[]][]} */
function growthAndStrength(defect) {
  const rate = (/** @type {string} */ name) => quantity(defect[name], "_mm_yr");
  const pressure = (/** @type {number} */ mpa) =>
    mpa != null && `${quantity(mpa, "_mpa")}, ${(mpa / defect.maop_mpa).toFixed(2)} × MAOP`;
  const tested = `${quantity(defect.rule_depth_pct, "_pct")} deep and ${quantity(defect.rule_length_mm, "_mm")} long: ${defect.rule_burst_mpa ? pressure(defect.rule_burst_mpa) : "outside the model's range"}`;
  return [
    [
      "Pipe",
      `${quantity(defect.diameter_mm, "_mm")} × ${quantity(defect.wall_mm, "wall_mm")}, SMYS ${quantity(defect.smys_mpa, "_mpa")}, MAOP ${quantity(defect.maop_mpa, "_mpa")}`,
    ],
    [
      "Growth rate",
      `${rate("rate_mm_yr")}; 90% sure to be from ${text(defect.rate_p05_mm_yr, "_mm_yr")} to ${rate("rate_p95_mm_yr")}. The law is ${defect.growth_law}.`,
    ],
    ["It rests on", text(defect.rate_source, "rate_source")],
    ["Its readings alone", rate("fitted_rate_mm_yr")],
    [
      "Depth for its probabilities",
      `${quantity(defect.depth_now_pct, "_pct")} ± ${text(defect.depth_now_sd_pct, "_pct")}`,
    ],
    ...Object.entries(PAGE.models).map(
      ([name, title]) => /** @type {[string, Child]} */ ([title, pressure(defect[`burst_${name}_mpa`])]),
    ),
    [
      "Effective area",
      pressure(defect.burst_effective_area_mpa),
      `, from ${text(defect.effective_area_from, "effective_area_from")}`,
    ],
    ["As the rules test it", defect.rule_depth_pct != null && tested, defect.group_id && ", for its group"],
  ];
}

/** @param {Row} view */
async function defectView(view) {
  const named = await featureNamed(view.defect);
  if (!named?.defect_id) {
    const where = named && link("See where it was.", stretch(named.at_m - 6, named.at_m + 6));
    return [
      el(
        "p",
        { class: "action at_once" },
        named ? `${view.defect} leads to no defect now. ` : `This line has no defect ${view.defect}.`,
        where,
      ),
    ];
  }
  const parts = partsBetween(named.at_m - LONGEST_JOINT_M, named.at_m + LONGEST_JOINT_M);
  const [defects, features, repairs, review] = await Promise.all([
    rowsIn(parts, "defects"),
    rowsIn(parts, "features"),
    rowsOf("line", "repairs"),
    rowsOf("review", "review"),
  ]);
  const defect = /** @type {Row} */ (defects.find((row) => row.defect_id === named.defect_id));
  const near = features.filter((row) => Math.abs(row.at_m - defect.distance_m) <= 2 * LONGEST_JOINT_M);
  const dates = Object.fromEntries(PAGE.runs.map((/** @type {Row} */ run) => [run.run_id, run.inspected_on]));
  /** @type {Row[]} */
  const sources = features
    .filter((row) => row.defect_id === defect.defect_id)
    .map((row) => ({
      ...row,
      inspected_on: dates[row.run_id],
      what: sourceOf(row),
      match:
        row.confidence == null
          ? "not its deepest"
          : row.feature_id === defect.defect_id
            ? ""
            : `${Math.round(100 * row.confidence)}% sure`,
    }));
  const joint = jointsOf(near).find((one) => one.start_m <= defect.distance_m && defect.distance_m < one.end_m);
  const [endM, halfM] = [
    defect.distance_m + (defect.length_mm ?? 0) / 1e3,
    Math.max((0.8 * (defect.length_mm ?? 0)) / 1e3, 0.3),
  ];
  const whole = {
    fromM: (joint?.start_m ?? defect.distance_m - 6) - 0.3,
    toM: Math.max(joint?.end_m ?? defect.distance_m + 6, endM) + 0.3,
    originM: joint?.start_m,
    middleDeg: 180,
    reachDeg: 180,
    width: PLOT.width,
  };
  const reachDeg =
    defect.clock_deg == null
      ? 180
      : Math.min(Math.max((360 * (defect.width_mm ?? 0)) / (Math.PI * (defect.diameter_mm ?? 600)), 45), 180);
  const close = {
    ...whole,
    fromM: (defect.distance_m + endM) / 2 - halfM,
    toM: (defect.distance_m + endM) / 2 + halfM,
    middleDeg: defect.clock_deg ?? 180,
    reachDeg,
  };
  const isCorrosion = defect.defect_kind !== "dent";
  const others = defects.filter((row) => row.group_id && row.group_id === defect.group_id && row !== defect);
  const byYear =
    defect.pf == null
      ? []
      : PAGE.years.map((/** @type {number} */ year, /** @type {number} */ place) => ({
          by: Number(PAGE.inspected_on.slice(0, 4)) + year + PAGE.inspected_on.slice(4),
          depth_pct: defect.depths_pct[place],
          pf_burst: 10 ** defect.log_pf_burst[place],
          pf_leak: 10 ** defect.log_pf_leak[place],
        }));
  const sizes = [
    ["depth_pct", "deep"],
    ["length_mm", "long"],
    ["width_mm", "wide"],
  ].filter(([name]) => defect[name] != null);
  const never = defect.pf != null && "not within the forecast";
  return [
    el(
      "h2",
      {},
      `${isCorrosion ? "Defect" : "Dent"} ${defect.defect_id} `,
      defect.urgency ? tag(defect.urgency) : el("span", { class: "tag monitor" }, defect.status),
    ),
    view.defect !== defect.defect_id && el("p", { class: "quiet" }, `${view.defect} is now this defect.`),
    defect.reason && el("p", { class: `action ${defect.urgency}` }, defect.reason),
    el(
      "div",
      { class: "figures" },
      isCorrosion &&
        historyPlot(
          defect,
          sources.filter((row) => row.confidence != null),
        ),
      unrolled("The joint, unrolled", near, whole, [defect], repairs),
      unrolled("Closer", near, close, [defect], repairs),
    ),
    el(
      "div",
      { class: "columns" },
      facts([
        [
          "Place",
          link(quantity(defect.distance_m, "_m"), stretch(whole.fromM, whole.toM)),
          ...[
            defect.joint && `joint ${defect.joint}`,
            joint && `${quantity(defect.distance_m - joint.start_m, "_m")} from its upstream weld`,
            text(defect.clock_deg, "clock_deg"),
            defect.surface,
          ]
            .filter(Boolean)
            .map((words) => `, ${words}`),
        ],
        ["Size", sizes.map(([name, word]) => `${quantity(defect[name], name)} ${word}`).join(", ")],
        ["Segment", link(defect.segment_name, { segment: defect.segment_id })],
        ["Due", defect.due_date ?? never],
        ["Dig", defect.dig_number && link(`Dig ${defect.dig_number}`, { dig: defect.dig_number })],
        ["Rank", defect.rank_in_line && `${defect.rank_in_line} in the line, ${defect.rank_in_segment} in its segment`],
        ["Rule", defect.rule ? `"${defect.rule}", by ${defect.rule_date}` : defect.rank_in_line && "It meets none."],
        ["Passes its burst target", defect.burst_date ?? never],
        ["Passes its leak target", defect.leak_date ?? never],
        ["Repaired by", defect.repair_id],
        ["Not credited as repaired", notCredited(defect, repairs)],
        [
          "Last read",
          PAGE.words.evidence[defect.evidence] && `${defect.read_on}. ${PAGE.words.evidence[defect.evidence]}`,
        ],
        ["In the field", defect.field_note],
        ["Decision", defect.decision_note],
        ["Vendor's comment", defect.comment],
        ["In a group with", ...commas(others.map((row) => link(row.defect_id, { defect: row.defect_id })))],
      ]),
      isCorrosion && facts(growthAndStrength(defect)),
    ),
    el("h3", {}, "Source rows"),
    table(
      sources.sort((a, b) => compared(a.inspected_on, b.inspected_on, -1)),
      [
        ["inspected_on", "Run"],
        ["feature_id", "Id"],
        ["what", "Source"],
        ["depth_pct", "Depth"],
        ["length_mm", "Length"],
        ["width_mm", "Width"],
        ["match", "Match"],
        ["comment", "Comment"],
      ],
    ),
    ...(byYear.length
      ? [
          el("h3", {}, "Failure probability, with no repair"),
          table(byYear, [
            ["by", "By"],
            ["depth_pct", "Expected depth"],
            ["pf_burst", "Burst"],
            ["pf_leak", "Leak"],
          ]),
          el("p", { class: "quiet" }, "The command pigtrail explain also says which inputs matter most."),
        ]
      : []),
    ...review
      .filter((row) => row.defect_id === defect.defect_id)
      .map((row) => el("p", { class: "action at_once" }, el("strong", {}, "To review"), row.reason)),
  ];
}

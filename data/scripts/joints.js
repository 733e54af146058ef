// Pictures of the pipe: a joint unrolled, the joints of a dig, and a clock face.

const LONGEST_JOINT_M = 30;
// For the latest run, and then for each before it. Those who confuse red and green can tell these apart.
const RUN_COLOURS = [INK, "#0072b2", "#e69f00", "#009e73", "#cc79a7", "#56b4e9", "#d55e00"];

/** @param {Row} feature */
function isWeld(feature) {
  return feature.kind === "girth_weld";
}

/** The joints among these features, in order, each with what any of its rows says of it. @param {Row[]} features */
function jointsOf(features) {
  const welds = features.filter(isWeld).sort((a, b) => a.at_m - b.at_m);
  const latest = features.filter((row) => row.run_id === PAGE.runs[0].run_id);
  return welds
    .slice(0, -1)
    .map((weld, place) => {
      const endM = welds[place + 1].at_m;
      const own = [weld, ...latest.filter((row) => row.at_m >= weld.at_m && row.at_m < endM)];
      const first = (/** @type {string} */ name) => own.find((row) => row[name] != null)?.[name];
      const sizes = { start_m: weld.at_m, end_m: endM, length_m: endM - weld.at_m, wall_mm: first("wall_mm") };
      return { joint: first("joint"), seam_clock_deg: first("seam_clock_deg"), ...sizes };
    })
    .filter((joint) => joint.length_m > 0.01 && joint.length_m <= LONGEST_JOINT_M);
}

/**
 * Every run's boxes on a part of the pipe, cut open and laid flat.
 * @param {string} title
 * @param {Row[]} features
 * @param {{fromM: number, toM: number, originM: number | undefined, middleDeg: number, reachDeg: number, width: number}} view
 * @param {Row[]} defects These are marked.
 * @param {Row[]} repairs
 */
function unrolled(title, features, { fromM, toM, originM, middleDeg, reachDeg, width }, defects, repairs) {
  const { left, right, top, bottom, height } = PLOT;
  const shown = (/** @type {number} */ atM) => converted(atM - (originM ?? 0), "_m");
  const x = scaled({}, [shown(fromM), shown(toM)], left, width - right);
  const y = scaled({}, [middleDeg - reachDeg, middleDeg + reachDeg], top, height - bottom);
  const xOf = (/** @type {number} */ atM) => x.at(shown(atM));
  const diameterMm = defects[0].diameter_mm ?? 600;
  const boxes = features.filter(
    (row) =>
      ["metal_loss", "dent"].includes(row.kind) && row.at_m <= toM && row.at_m + (row.length_mm ?? 0) / 1e3 >= fromM,
  );
  const runs = PAGE.runs.map((/** @type {Row} */ run, /** @type {number} */ place) => ({
    ...run,
    label: run.inspected_on,
    colour: RUN_COLOURS[place % RUN_COLOURS.length],
  }));
  const drawn = boxes.flatMap((row) => {
    const isMarked = defects.some((defect) => defect.defect_id === row.feature_id);
    const colour = isMarked ? RED : runs.find((/** @type {Row} */ run) => run.run_id === row.run_id).colour;
    const halfDeg = row.clock_deg == null ? 175 : (180 * (row.width_mm ?? 0)) / (Math.PI * diameterMm);
    const look = {
      stroke: colour,
      fill: colour,
      "fill-opacity": isMarked ? 0.25 : 0,
      "stroke-dasharray": row.clock_deg == null && "2 2",
    };
    // A box that crosses the edge of the sheet shows on both sides.
    const centres = [-360, 0, 360]
      .map((turn) => (row.clock_deg ?? middleDeg) + turn)
      .filter((at) => Math.abs(at - middleDeg) < reachDeg + halfDeg);
    return centres.map((at) => {
      const [w, h] = [
        xOf(row.at_m + (row.length_mm ?? 0) / 1e3) - xOf(row.at_m),
        y.at(at + halfDeg) - y.at(at - halfDeg),
      ];
      const shape = svg(
        "rect",
        { x: xOf(row.at_m), y: y.at(at - halfDeg), width: Math.max(w, 2), height: Math.max(h, 2), ...look },
        svg("title", {}, `${row.feature_id}: ${quantity(row.depth_pct, "_pct")}`),
      );
      return row.defect_id ? svg("a", { href: address({ defect: row.defect_id }) }, shape) : shape;
    });
  });
  const covers = repairs.filter((row) => row.effect !== "none" && row.end_m >= fromM && row.start_m <= toM);
  const step = reachDeg > 135 ? 90 : 30;
  const hours = Array.from({ length: 1080 / step }, (_, n) => n * step - 360).filter(
    (at) => Math.abs(at - middleDeg) <= reachDeg,
  );
  const picture = svg(
    "svg",
    { viewBox: `0 0 ${width} ${height}`, role: "img", "aria-label": title },
    ...covers.map((row) =>
      svg("rect", {
        x: xOf(row.start_m),
        y: top,
        width: xOf(row.end_m) - xOf(row.start_m),
        height: height - top - bottom,
        fill: "#d5efe6",
      }),
    ),
    ...hours.flatMap((at) => [
      svg("path", { class: "grid", d: `M${left} ${y.at(at)}H${width - right}` }),
      svg("text", { x: left - 4, y: y.at(at) + 3, class: "end" }, clock(at)),
    ]),
    ...x.ticks.map((tick) => svg("text", { x: x.at(tick), y: height - bottom + 14 }, tickText(tick, {}))),
    ...features
      .filter((row) => isWeld(row) && row.at_m > fromM && row.at_m < toM)
      .map((row) => svg("path", { class: "weld", d: `M${xOf(row.at_m)} ${top}V${height - bottom}` })),
    ...drawn,
    svg(
      "text",
      { x: (left + width) / 2, y: height - 6 },
      heading(originM == null ? "Odometer" : "From the upstream weld", "_m"),
    ),
  );
  const keys = [
    { label: defects[1] ? "In this dig" : "This defect", colour: RED },
    ...runs.filter((/** @type {Row} */ run) => boxes.some((row) => row.run_id === run.run_id)),
  ];
  return el(
    "figure",
    { style: `flex-grow:${width / PLOT.width}` },
    el("figcaption", {}, title),
    picture,
    legend([...keys, { label: covers.length && "Repair", colour: "#d5efe6" }]),
  );
}

/** A side view of the joints about a dig. @param {Row[]} joints @param {Row} dig @param {Row[]} defects */
function sketch(joints, dig, defects) {
  const x = scaled(
    {},
    [Math.min(joints[0].start_m, dig.start_m), Math.max(joints[joints.length - 1].end_m, dig.end_m)],
    10,
    850,
  );
  const pipe = joints.flatMap((joint, place) => {
    const [from, to] = [x.at(joint.start_m), x.at(joint.end_m)];
    const lines = [
      `Joint ${joint.joint ?? "?"}`,
      quantity(joint.length_m, "_m"),
      joint.wall_mm && `wall ${quantity(joint.wall_mm, "wall_mm")}`,
      joint.seam_clock_deg != null && `seam ${clock(joint.seam_clock_deg)}`,
    ];
    // Short joints take turns, so that their labels do not meet.
    const top = 116 + (to - from < 70 && place % 2 ? 52 : 0);
    return [
      svg("rect", { x: from, y: 42, width: to - from, height: 54, fill: "#eef1f4", stroke: INK }),
      joint.seam_clock_deg != null &&
        svg("path", {
          d: `M${from} ${69 - 27 * Math.cos((joint.seam_clock_deg * Math.PI) / 180)}H${to}`,
          stroke: GREY,
          "stroke-dasharray": "6 3",
        }),
      ...lines
        .filter(Boolean)
        .map((words, line) => svg("text", { x: (from + to) / 2, y: top + 13 * line, class: "large" }, words)),
    ];
  });
  const [from, to] = [x.at(dig.start_m) - 4, x.at(dig.end_m) + 4];
  return el(
    "figure",
    { style: "flex-grow:3" },
    el("figcaption", {}, "The joints from the side. Flow is to the right, and a seam is dashed"),
    svg(
      "svg",
      {
        viewBox: `0 0 860 ${joints.some((joint) => x.at(joint.end_m) - x.at(joint.start_m) < 70) ? 212 : 160}`,
        role: "img",
        "aria-label": "The joints of the dig",
      },
      ...pipe,
      svg("rect", { x: from, y: 30, width: to - from, height: 72, fill: "none", stroke: BLUE, "stroke-width": 2 }),
      svg(
        "text",
        { x: Math.min(Math.max((from + to) / 2, 110), 750), y: 22, class: "large" },
        `Dig: ${text(dig.start_m, "_m")} to ${quantity(dig.end_m, "_m")}`,
      ),
      ...defects.map((row) =>
        svg("circle", {
          cx: x.at(row.distance_m),
          cy: 69 - 27 * Math.cos(((row.clock_deg ?? 90) * Math.PI) / 180),
          r: 2.5,
          fill: TONES[row.urgency],
        }),
      ),
    ),
  );
}

/** @param {Row[]} defects @param {Row[]} joints */
function clockFace(defects, joints) {
  /** @type {(degrees: number, radius: number) => {x: number, y: number}} */
  const at = (degrees, radius) => ({
    x: radius * Math.sin((degrees * Math.PI) / 180),
    y: -radius * Math.cos((degrees * Math.PI) / 180),
  });
  /** @type {(degrees: number, from: number, to: number, look: Row) => SVGElement} */
  const spoke = (degrees, from, to, look) =>
    svg("path", {
      d: `M${at(degrees, from).x} ${at(degrees, from).y}L${at(degrees, to).x} ${at(degrees, to).y}`,
      ...look,
    });
  return el(
    "figure",
    { class: "clock" },
    el("figcaption", {}, "Looking downstream"),
    svg(
      "svg",
      { viewBox: "-80 -80 160 160", role: "img", "aria-label": "Where the defects lie around the pipe" },
      svg("circle", { r: 58, fill: "none", stroke: INK, "stroke-width": 3 }),
      ...Array.from({ length: 12 }, (_, hour) =>
        svg("text", { x: at(30 * hour, 70).x, y: at(30 * hour, 70).y + 4 }, hour || 12),
      ),
      ...joints
        .filter((joint) => joint.seam_clock_deg != null)
        .map((joint) => spoke(joint.seam_clock_deg, 0, 58, { stroke: GREY, "stroke-dasharray": "4 3" })),
      ...defects
        .filter((row) => row.clock_deg != null)
        .reverse()
        .map((row) =>
          spoke(row.clock_deg, 56 - 0.45 * (row.depth_pct ?? 20), 60, {
            stroke: TONES[row.urgency],
            "stroke-width": 2.5,
          }),
        ),
    ),
  );
}

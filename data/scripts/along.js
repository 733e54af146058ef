// The chart along the line. Dragging over it zooms in, and a click opens a defect, a dig or a segment.

const CHART = { left: 84, right: 10, panel: 92, gap: 14, strip: 15, axis: 34, shortestM: 0.5 };
/** @type {{label: string, range: number[], ticks: [number, string][], of: (defect: Row) => number | null}[]} */
const PANELS = [
  {
    label: "Depth",
    range: [0, 100],
    ticks: [
      [0, "0"],
      [40, "40%"],
      [80, "80%"],
    ],
    of: (row) => row.depth_pct,
  },
  {
    label: "Clock",
    range: [360, 0],
    ticks: [
      [0, "12:00"],
      [180, "6:00"],
      [360, "12:00"],
    ],
    of: (row) => row.clock_deg,
  },
  {
    label: "Burst ÷ MAOP",
    range: [0.8, 2.6],
    ticks: [
      [1, "1"],
      [1.5, "1.5"],
      [2, "2"],
      [2.5, "2.5"],
    ],
    of: (row) => (row.maop_mpa ? (row.rule_burst_mpa ?? row.burst_mod_b31g_mpa) / row.maop_mpa : null),
  },
  {
    label: "Probability",
    range: [-8, 0],
    ticks: [
      [-6, "1 in 1M"],
      [-3, "1 in 1k"],
      [0, "certain"],
    ],
    of: (row) => (row.pf_next == null ? null : Math.log10(row.pf_next)),
  },
];
const REPAIRED = "#009e73";

/** @param {number} fromM @param {number} toM */
function stretch(fromM, toM) {
  const half = Math.max(toM - fromM, CHART.shortestM) / 2;
  const middle = (fromM + toM) / 2;
  return { from: Math.max(middle - half, PAGE.start_m).toFixed(2), to: Math.min(middle + half, PAGE.end_m).toFixed(2) };
}

/** @param {number} fromM @param {number} toM */
async function alongChart(fromM, toM) {
  const [{ rows, isWhole }, segments, digs, repairs] = await Promise.all([
    defectsBetween(fromM, toM),
    ...["segments", "digs", "repairs"].map((table) => rowsOf("line", table)),
  ]);
  const defects = rows.filter((row) => row.distance_m + (row.length_mm ?? 0) / 1e3 >= fromM && row.distance_m <= toM);
  defects.sort((a, b) => (b.rank_in_line ?? 1e9) - (a.rank_in_line ?? 1e9));
  const welds = toM - fromM < 400 ? (await rowsIn(partsBetween(fromM - 30, toM), "features")).filter(isWeld) : [];
  const width = Math.max(document.querySelector("header")?.clientWidth ?? 0, 600);
  const stripsTop = PANELS.length * (CHART.panel + CHART.gap) + 8;
  const height = stripsTop + 3 * (CHART.strip + 3) + CHART.axis;
  const canvas = el("canvas", {
    width: 2 * width,
    height: 2 * height,
    role: "img",
    "aria-label": "The defects along the line",
  });
  const pen = /** @type {CanvasRenderingContext2D} */ (canvas.getContext("2d"));
  const perM = (width - CHART.left - CHART.right) / (toM - fromM);
  const xOf = (/** @type {number} */ atM) => CHART.left + (Math.min(Math.max(atM, fromM), toM) - fromM) * perM;
  /** @type {{x: number, y: number, w: number, h: number, view: Row, words: string}[]} */
  const targets = [];
  /** @type {(words: string, x: number, y: number, align?: CanvasTextAlign) => void} */
  const write = (words, x, y, align = "right") =>
    Object.assign(pen, { fillStyle: INK, textAlign: align }).fillText(words, x, y);
  /** @type {(colour: string, x: number, y: number, w: number, h: number) => void} */
  const box = (colour, x, y, w, h) => Object.assign(pen, { fillStyle: colour }).fillRect(x, y, w, h);
  pen.scale(2, 2);
  Object.assign(pen, { font: "11px system-ui, sans-serif", textBaseline: "middle" });

  PANELS.forEach(({ label, range: [low, high], ticks, of }, number) => {
    const top = 8 + number * (CHART.panel + CHART.gap);
    const yOf = (/** @type {number} */ value) =>
      top + CHART.panel * (1 - Math.min(Math.max((value - low) / (high - low), 0), 1));
    box("#f4f6f8", CHART.left, top, xOf(toM) - CHART.left, CHART.panel);
    for (const [value, words] of ticks) {
      box("#d9dfe6", CHART.left, yOf(value), xOf(toM) - CHART.left, 1);
      write(words, CHART.left - 5, yOf(value));
    }
    for (const weld of welds) box("#b8c2cc", xOf(weld.at_m), top, 1, CHART.panel);
    pen.save();
    pen.transform(0, -1, 1, 0, 8, top + CHART.panel / 2);
    write(label, 0, 0, "center");
    pen.restore();
    for (const defect of defects) {
      const value = of(defect);
      if (value == null) continue;
      const h = defect.urgency === "immediate" ? 6 : defects.length > 300 ? 3 : 5;
      const w = Math.max(xOf(defect.distance_m + (defect.length_mm ?? 0) / 1e3) - xOf(defect.distance_m), h);
      const [x, y] = [xOf(defect.distance_m) - 1, yOf(value) - h / 2];
      box(TONES[defect.urgency] ?? REPAIRED, x, y, w, h);
      targets.push({ x, y, w, h, view: { defect: defect.defect_id }, words: defect.defect_id });
    }
  });
  /** @type {[string, Row[], (row: Row, place: number) => [string, string, Row]][]} */
  const strips = [
    ["Segments", segments, (row, place) => [place % 2 ? "#dde9f6" : "#b9d0e9", row.name, { segment: row.segment_id }]],
    ["Digs", [...digs].reverse(), (row) => [TONES[row.urgency], `Dig ${row.dig_number}`, { dig: row.dig_number }]],
    [
      "Repairs",
      repairs,
      (row) => [
        row.effect === "none" ? GREY : REPAIRED,
        row.reported_type ?? "New pipe",
        stretch(row.start_m - 3, row.end_m + 3),
      ],
    ],
  ];
  strips.forEach(([label, spans, describe], number) => {
    const y = stripsTop + number * (CHART.strip + 3);
    write(label, CHART.left - 5, y + CHART.strip / 2);
    spans.forEach((span, place) => {
      if (span.end_m < fromM || span.start_m > toM) return;
      const [colour, words, view] = describe(span, place);
      const [x, w] = [xOf(span.start_m), Math.max(xOf(span.end_m) - xOf(span.start_m), 2)];
      box(colour, x, y, w, CHART.strip);
      if (!number && w > pen.measureText(words).width + 4) write(words, x + w / 2, y + CHART.strip / 2, "center");
      targets.push({ x, y, w, h: CHART.strip, view, words });
    });
  });
  for (const weld of welds.filter(({ at_m }) => toM - fromM < 200 && at_m >= fromM && at_m < toM)) {
    write(weld.joint ?? "", xOf(weld.at_m) + 3, 16, "left");
  }
  const size = unitOf("_m")?.size ?? 1;
  for (const tick of ticksBetween(fromM / size, toM / size, 8))
    write(tickText(tick, {}), xOf(tick * size), height - 25, "center");
  write(heading("Odometer", "_m"), width / 2, height - 9, "center");

  const placeOf = (/** @type {MouseEvent} */ event) =>
    [event.offsetX, event.offsetY].map((at) => (at * width) / canvas.clientWidth);
  const targetAt = (/** @type {number[]} */ [x, y]) =>
    targets.findLast((one) => x > one.x - 3 && x < one.x + one.w + 3 && y > one.y - 3 && y < one.y + one.h + 3);
  const chosen = el("div", { class: "chosen", hidden: "" });
  let downX = Number.NaN;
  filled(
    canvas,
    {
      pointerdown: (/** @type {PointerEvent} */ event) => {
        [downX] = placeOf(event);
        canvas.setPointerCapture(event.pointerId);
      },
      pointermove: (/** @type {PointerEvent} */ event) => {
        const [x, y] = placeOf(event);
        canvas.title = targetAt([x, y])?.words ?? "";
        canvas.style.cursor = canvas.title ? "pointer" : "col-resize";
        chosen.hidden = !(event.buttons && downX);
        Object.assign(chosen.style, {
          left: `${(100 * Math.min(x, downX)) / width}%`,
          width: `${(100 * Math.abs(x - downX)) / width}%`,
        });
      },
      pointerup: (/** @type {PointerEvent} */ event) => {
        const [x, y] = placeOf(event);
        const [startM, endM] = [Math.min(x, downX), Math.max(x, downX)].map((at) => fromM + (at - CHART.left) / perM);
        const view = Math.abs(x - downX) > 6 ? stretch(startM, endM) : targetAt([x, y])?.view;
        chosen.hidden = true;
        if (view) go(view);
      },
    },
    [],
  );
  const spanM = toM - fromM;
  /** @type {[string, number, number][]} */
  const moves = [
    ["Upstream", -0.5, -0.5],
    ["Zoom in", 0.375, -0.375],
    ["Zoom out", -1.5, 1.5],
    ["Downstream", 0.5, 0.5],
  ];
  const keys = Object.entries(TONES).map(([urgency, colour]) => ({ label: text(urgency, "urgency"), colour }));
  const note = `Drag to zoom, and click to open. The probability is of failure by the next inspection.${isWhole ? "" : " Only the most urgent defects show until you zoom in."}`;
  return el(
    "div",
    { class: "along" },
    el("div", { class: "sheet" }, canvas, chosen),
    legend([...keys, { label: "Repaired or cleared", colour: REPAIRED }]),
    el(
      "p",
      { class: "tools on-screen" },
      ...moves.map(([words, start, end]) => link(words, stretch(fromM + start * spanM, toM + end * spanM))),
      link("Whole line", stretch(PAGE.start_m, PAGE.end_m)),
      el("span", { class: "quiet" }, note),
    ),
  );
}

// The lists of repairs, digs and things to review. The address holds their filters and their order.

const FIRST_ROWS = 200;
/** @type {Column[]} */
const REPAIR_COLUMNS = [
  ["rank_in_line", "Rank"],
  ["defect_id", "Defect"],
  ["urgency", "Urgency"],
  ["basis", "Kind"],
  ["due_date", "Due"],
  ["dig_number", "Dig"],
  ["segment_name", "Segment"],
  ["joint", "Joint"],
  ["distance_m", "Odometer"],
  ["clock_deg", "Clock"],
  ["depth_pct", "Depth"],
  ["length_mm", "Length"],
  ["defects_in_repair", "Defects"],
  ["rule_burst_mpa", "Burst under the rules"],
  ["pf_next", "Fails by the next inspection"],
];
/** @type {Column[]} */
const DIG_COLUMNS = [
  ["dig_number", "Dig"],
  ["status", "Status"],
  ["urgency", "Urgency"],
  ["basis", "Kind"],
  ["due_date", "Due"],
  ["required_by", "Required by"],
  ["segment_name", "Segment"],
  ["start_m", "From"],
  ["end_m", "To"],
  ["joints", "Joints"],
  ["defects_due", "Defects due"],
  ["pf_removed", "Probability removed"],
  ["risk_removed_cost", "Risk removed"],
  ["first_defect_id", "Most urgent defect"],
];
/** @type {Column[]} */
const REVIEW_COLUMNS = [
  ["topic", "Topic"],
  ["at_m", "Odometer"],
  ["defect_id", "Defect"],
  ["depth_pct", "Depth"],
  ["source_row", "Row"],
];

/** @param {Row} row */
function reasonOf(row) {
  return [row.reason, row.comment && `Vendor's comment: ${row.comment}`].filter(Boolean).join(" ");
}

/** @param {Row} view @param {string} name @param {string} label @param {[string, string][]} choices */
function chooser(view, name, label, choices) {
  const options = [["", "All"], ...choices].map(([value, words]) =>
    el("option", { value, selected: value === (view[name] ?? "") && "" }, words),
  );
  const select = el("select", { name, change: () => go({ ...view, [name]: select.value }) }, ...options);
  return el("label", {}, label, select);
}

/** @param {Row} view @param {Row[]} segments */
function filters(view, segments) {
  const by = el("input", {
    type: "date",
    name: "by",
    value: view.by,
    change: () => (Number(by.value.slice(0, 4)) < 1900 && by.value ? null : go({ ...view, by: by.value })),
  });
  return [
    chooser(
      view,
      "segment",
      "Segment",
      segments.map((row) => [row.segment_id, row.name]),
    ),
    chooser(view, "urgency", "Urgency", Object.entries(PAGE.words.urgency)),
    chooser(view, "basis", "Kind", Object.entries(PAGE.words.basis)),
    el("label", {}, "Due by", by),
  ];
}

/**
 * @param {Row} view
 * @param {{title: string, rows: Row[], columns: Column[], controls: Child[]}} list
 */
function filteredList(view, { title, rows, columns, controls }) {
  const passes = (/** @type {Row} */ row) =>
    ["urgency", "basis", "topic"].every((name) => !view[name] || row[name] === view[name]) &&
    (!view.segment || row.segment_id === view.segment) &&
    (!view.by || (row.due_date && row.due_date <= view.by));
  const [sign, key] = view.sort?.startsWith("-") ? [-1, view.sort.slice(1)] : [1, view.sort ?? columns[0][0]];
  const keyOf = (/** @type {Row} */ row) => (key === "urgency" ? Object.keys(TONES).indexOf(row.urgency) : row[key]);
  const chosen = rows.filter(passes).sort((a, b) => compared(keyOf(a), keyOf(b), sign));
  const first = chosen.filter((row, place) => place < FIRST_ROWS || row.urgency === "immediate");
  const holder = el("div", { id: "listed" }, table(first, columns, { under: reasonOf, view }));
  const more = el("p", { class: "on-screen" });
  const showAll = () => {
    if (more.hasChildNodes() && holder.isConnected)
      holder.replaceChildren(table(chosen, columns, { under: reasonOf, view }));
    more.replaceChildren();
  };
  if (first.length < chosen.length)
    more.append(el("button", { click: showAll }, `Show all ${fixed(chosen.length, 0)}`));
  window.onbeforeprint = showAll;
  const filtered = ["segment", "urgency", "basis", "topic", "by"]
    .filter((name) => view[name])
    .map((name) => (name === "by" ? `due by ${view.by}` : text(view[name], name)));
  return [
    el(
      "h2",
      {},
      `${title}: ${fixed(chosen.length, 0)}`,
      filtered.length > 0 && el("span", { class: "quiet" }, ` ${filtered.join(" · ")}`),
    ),
    el(
      "p",
      { class: "tools on-screen" },
      ...controls,
      el(
        "button",
        {
          click: () =>
            download(
              chosen,
              [...columns, ["reason", "Reason"]],
              `${PAGE.stem}-${title.toLowerCase().replaceAll(" ", "-")}.csv`,
            ),
        },
        "Download",
      ),
      el("button", { click: () => print() }, "Print"),
    ),
    holder,
    more,
  ];
}

/** The repairs of the line, of a segment, or of a stretch. @param {Row} view */
async function repairsView(view) {
  const segments = await rowsOf("line", "segments");
  const segment = segments.find((row) => [row.segment_id, row.name].includes(view.segment));
  if (view.segment && !segment)
    return [el("p", { class: "action at_once" }, `This line has no segment ${view.segment}.`)];
  const isStretch = Number(view.to) > Number(view.from);
  const [fromM, toM] = isStretch
    ? [Number(view.from), Number(view.to)]
    : [segment?.start_m ?? PAGE.start_m, segment?.end_m ?? PAGE.end_m].map((atM) =>
        Math.min(Math.max(atM, PAGE.start_m), PAGE.end_m),
      );
  const { rows, isWhole } = await defectsBetween(fromM, toM);
  const repairs = rows.filter(
    (row) => row.rank_in_line && (isStretch ? row.distance_m >= fromM && row.distance_m <= toM : !row.repaired_with),
  );
  const about = segment
    ? [
        el("h2", {}, `Segment ${segment.name}`),
        el("p", {}, segment.about, " ", link("Its digs", { view: "digs", segment: segment.segment_id })),
      ]
    : [];
  const own = { ...view, ...(isStretch ? {} : { view: "repairs" }), segment: segment?.segment_id };
  return [
    ...about,
    isStretch && el("h2", {}, `From ${text(fromM, "_m")} to ${quantity(toM, "_m")}`),
    (isStretch || Boolean(segment)) && toM > fromM && (await alongChart(fromM, toM)),
    !isWhole &&
      el(
        "p",
        { class: "action inspect" },
        "The line is long, so these are its most urgent repairs. Choose a segment to see all of its own.",
      ),
    ...filteredList(own, {
      title: isStretch ? "Defects" : "Repairs",
      rows: repairs,
      columns: REPAIR_COLUMNS,
      controls: filters(own, segments),
    }),
  ];
}

/** @param {Row} view */
async function digsView(view) {
  const [rows, segments] = await Promise.all([rowsOf("line", "digs"), rowsOf("line", "segments")]);
  return filteredList(view, { title: "Digs", rows, columns: DIG_COLUMNS, controls: filters(view, segments) });
}

/** @param {Row} view */
async function reviewView(view) {
  const controls = [chooser(view, "topic", "Topic", Object.entries(PAGE.words.topic))];
  return filteredList(view, {
    title: "To review",
    rows: await rowsOf("review", "review"),
    columns: REVIEW_COLUMNS,
    controls,
  });
}

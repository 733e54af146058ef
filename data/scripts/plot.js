// Draws a plot from its description: a title, two axes and some series. app/reports/figures.py writes most of them.

const PLOT = { width: 420, height: 260, left: 58, right: 12, top: 10, bottom: 38 };

/** Round values between two ends. @param {number} low @param {number} high */
function ticksBetween(low, high, count = 5) {
  const rough = (high - low) / count;
  const power = 10 ** Math.floor(Math.log10(rough));
  const step = power * ([1, 2, 5].find((size) => size * power >= rough) ?? 10);
  const first = Math.ceil(low / step - 1e-9);
  return Array.from({ length: Math.floor(high / step + 1e-9) - first + 1 }, (_, more) => (first + more) * step);
}

/** @param {number} value @param {Row} axis */
function tickText(value, axis) {
  if (axis.log)
    return value >= 1
      ? String(value)
      : value >= 0.01
        ? `${100 * value}%`
        : probability(value).replace(" million", "M").replace(",000", "k");
  return value.toLocaleString("en", { maximumFractionDigits: 5, useGrouping: axis.label !== "Year" });
}

/** An axis with its ends, its ticks, and `at`, which places a value. @param {Row} axis @param {number[]} values @param {number} from @param {number} to */
function scaled(axis, values, from, to) {
  const known = values.filter((value) => value != null);
  const low = axis.min ?? known.reduce((least, value) => Math.min(least, value), Infinity);
  const high = Math.max(axis.max ?? known.reduce((most, value) => Math.max(most, value), -Infinity), low + 1e-9);
  const along = axis.log ? Math.log10 : Number;
  const at = (/** @type {number} */ value) =>
    from + ((to - from) * (along(Math.min(Math.max(value, low), high)) - along(low))) / (along(high) - along(low));
  const decades = () => ticksBetween(along(low), along(high), Math.min(6, along(high / low)));
  return {
    at,
    low,
    high,
    ticks: axis.log ? decades().map((power) => Number(`1e${Math.round(power)}`)) : ticksBetween(low, high),
  };
}

/** @param {Row} series @param {ReturnType<typeof scaled>} x @param {ReturnType<typeof scaled>} y */
function marks(series, x, y) {
  /** @type {(xs: number[], ys: number[]) => string[]} Steps have one more x than y. */
  const points = (xs, ys) =>
    ys.flatMap((value, n) =>
      value == null
        ? []
        : xs.slice(n, n + (series.steps ? 2 : 1)).map((at) => `${x.at(at).toFixed(1)},${y.at(value).toFixed(1)}`),
    );
  if (series.kind === "points") {
    const dots = points(series.x, series.y).map((point) => `M${point}h0`);
    const look = { stroke: series.colour, "stroke-width": series.size ?? 4, "stroke-linecap": "round" };
    return svg("path", { d: dots.join(""), opacity: series.opacity, ...look });
  }
  if (series.kind === "area") {
    const below = points(series.x, series.below ?? series.y.map(() => y.low)).reverse();
    return svg("polygon", { points: [...points(series.x, series.y), ...below].join(" "), fill: series.colour });
  }
  const line = series.y ? points(series.x, series.y) : points([series.x[0], series.x[0]], [y.low, y.high]);
  const look = { stroke: series.colour, "stroke-width": series.size ?? 1.6, "stroke-dasharray": series.dash && "5 3" };
  return svg("polyline", { points: line.join(" "), fill: "none", ...look });
}

/** @param {Row[]} items Each with a `label` and a `colour`. */
function legend(items) {
  const keys = items
    .filter((item) => item.label)
    .map((item) => el("span", {}, el("i", { style: `background:${item.colour}` }), item.label));
  return el("p", { class: "legend" }, ...keys);
}

/** @param {Row} figure */
function plot(figure) {
  const { left, right, top, bottom, height } = PLOT;
  const width = figure.width ?? PLOT.width;
  /** @type {Row[]} */
  const series = figure.series;
  const x = scaled(
    figure.x,
    series.flatMap((one) => one.x),
    left,
    width - right,
  );
  const y = scaled(
    figure.y,
    series.flatMap((one) => one.y ?? []),
    height - bottom,
    top,
  );
  const picture = svg(
    "svg",
    { viewBox: `0 0 ${width} ${height}`, role: "img", "aria-label": figure.title },
    ...y.ticks.flatMap((tick) => [
      svg("path", { class: "grid", d: `M${left} ${y.at(tick)}H${width - right}` }),
      svg("text", { x: left - 4, y: y.at(tick) + 3, class: "end" }, tickText(tick, figure.y)),
    ]),
    ...x.ticks.map((tick) => svg("text", { x: x.at(tick), y: height - bottom + 14 }, tickText(tick, figure.x))),
    ...series.map((one) => marks(one, x, y)),
    svg("path", { class: "axis", d: `M${left} ${top}V${height - bottom}H${width - right}` }),
    svg("text", { x: (left + width - right) / 2, y: height - 6 }, figure.x.label),
    svg("text", { transform: `translate(10 ${(height - bottom) / 2}) rotate(-90)` }, figure.y.label),
  );
  return el("figure", {}, el("figcaption", {}, figure.title), picture, legend(series));
}

function drawFigures() {
  for (const place of document.querySelectorAll("[data-figures]")) {
    place.append(...(PAGE.figures[place.getAttribute("data-figures") ?? ""] ?? []).map(plot));
  }
}

// The main chart's scales and shapes, as SVG. Its x is the place of a period in the span.

const HEADROOM = 1.05; // of the scale, beyond the highest value
const FEW_POINTS = 45; // up to so many, each has a dot
const MANY_POINTS = 400; // beyond so many, lines are thinner
const MANY_BARS = 100; // beyond so many, bars touch
const FEWEST_TIME_TICKS = 3;
const TIME_TICK_PX = { year: 55, month: 85, day: 110 }; // the room that each label needs
const VALUE_TICK_PX = 45;
const LETTER_PX = 7;
const MARGINS_PX = { top: 12, right: 20, bottom: 30, left: 14 }; // the left one also takes the scale's labels

// Find the scale: from zero or below, to a little above the highest value or pile.
function valueRange({ periods, lines, isStacked }) {
  let low = 0;
  let high = 0;
  for (const place of periods.keys()) {
    let ends = lines.map((line) => line.values[place] ?? 0);
    if (isStacked) ends = [sum(ends.filter((value) => value < 0)), sum(ends.filter((value) => value > 0))];
    low = Math.min(low, ...ends);
    high = Math.max(high, ...ends);
  }
  return { low: HEADROOM * low, high: high > 0 ? HEADROOM * high : 1 };
}

// Choose at most so many round values within the range.
function valueTicks(low, high, most) {
  const leastStep = (high - low) / most;
  const magnitude = 10 ** Math.floor(Math.log10(leastStep));
  const roundSteps = [1, 2, 2.5, 5, 10].map((factor) => factor * magnitude);
  const step = roundSteps.find((candidate) => candidate >= leastStep);
  return range(Math.ceil(low / step), Math.floor(high / step)).map((count) => count * step);
}

// Label the starts of years, months or days: the coarsest of which the span has a few, thinned to fit.
function timeTicks({ periods, step }, width) {
  const startsOf = (unit) => {
    if (unit === step) return [...periods.keys()];
    return [...periods.keys()].filter((place) => periodAround(periods[place].first, unit).first === periods[place].first);
  };
  const isFitting = (unit) => unit === step || startsOf(unit).length >= FEWEST_TIME_TICKS;
  const unit = ["year", "month", "day"].find(isFitting);

  const starts = startsOf(unit);
  const mostTicks = Math.max(1, Math.floor(width / TIME_TICK_PX[unit]));
  const every = Math.ceil(starts.length / mostTicks);
  const kept = starts.filter((_, count) => count % every === 0);
  return kept.map((place) => ({ place, label: dayInWords(periods[place].first, unit) }));
}

// Lay the plot out in a box of this size, with the functions that turn places and values into pixels.
function plotFrame(view, boxWidth, boxHeight) {
  const { low, high } = valueRange(view);
  const top = MARGINS_PX.top;
  const height = boxHeight - top - MARGINS_PX.bottom;

  const mostTicks = Math.max(2, Math.floor(height / VALUE_TICK_PX));
  const ticks = valueTicks(low, high, mostTicks).map((value) => ({ value, label: value.toLocaleString("en") }));
  const left = MARGINS_PX.left + LETTER_PX * Math.max(...ticks.map(({ label }) => label.length));
  const width = boxWidth - left - MARGINS_PX.right;

  const x = (place) => left + ((place + 0.5) * width) / view.periods.length;
  const y = (value) => top + ((high - value) * height) / (high - low);
  return { left, top, width, height, ticks, x, y };
}

// Draw the grid and the labels of both axes.
function axisShapes(view, { left, top, width, height, ticks, x, y }) {
  const gridLines = ticks.map(({ value }) => `M${left} ${Math.round(y(value)) + 0.5}h${width}`);
  const valueLabels = ticks.map(({ value, label }) => {
    return shape("text", { x: left - 8, y: y(value) + 4, "text-anchor": "end" }, label);
  });
  const timeLabels = timeTicks(view, width).map(({ place, label }) => {
    const halfWidth = (LETTER_PX * label.length) / 2;
    const middle = clamp(x(place), halfWidth, left + width + MARGINS_PX.right - halfWidth);
    return shape("text", { x: middle, y: top + height + 22, "text-anchor": "middle" }, label);
  });
  return [shape("path", { class: "grid", d: gridLines.join("") }), ...valueLabels, ...timeLabels];
}

const dot = (x, y, colour) => shape("circle", { cx: x, cy: y, r: 2, stroke: colour, fill: colour });
const ring = (x, y, colour) => shape("circle", { cx: x, cy: y, r: 4, stroke: colour, fill: "var(--card)" });

// Draw a line as one path however many days it has. It breaks where a value is missing.
function lineShape({ series, values, figures }, { x, y }) {
  const colour = colourOf(series);
  const isKnown = (place) => (values[place] ?? null) !== null;
  const steps = [];
  const marks = [];
  values.forEach((value, place) => {
    if (value === null) return;
    steps.push(`${isKnown(place - 1) ? "L" : "M"}${x(place).toFixed(1)} ${y(value).toFixed(1)}`);

    // Rings mark thin figures, and dots stand where a line alone would hide a value.
    const isAlone = !isKnown(place - 1) && !isKnown(place + 1);
    if (figures[place].isThin) marks.push(ring(x(place), y(value), colour));
    else if (isAlone || values.length <= FEW_POINTS) marks.push(dot(x(place), y(value), colour));
  });

  let lineWidth = series === data.headline ? 2.5 : 1.75;
  if (values.length > MANY_POINTS) lineWidth *= 0.4;
  const path = shape("path", {
    d: steps.join(""),
    fill: "none",
    stroke: colour,
    "stroke-width": lineWidth,
    "stroke-dasharray": data.estimates.includes(series) ? "5 4" : "none",
  });
  return shape("g", { "data-series": series }, path, ...marks);
}

// Draw one path for each stage. Gains pile up from zero, and losses hang below it.
function stackShapes({ periods, lines }, { x, y }) {
  const halfBar = periods.length > MANY_BARS ? 0.5 : 0.41;
  const piles = periods.map(() => ({ gains: 0, losses: 0 }));

  const addBox = (value, place) => {
    if (!value) return "";
    const side = value < 0 ? "losses" : "gains";
    const start = y(piles[place][side]).toFixed(1);
    piles[place][side] += value;
    const end = y(piles[place][side]).toFixed(1);
    const left = x(place - halfBar).toFixed(2);
    const right = x(place + halfBar).toFixed(2);
    return `M${left} ${start}H${right}V${end}H${left}Z`;
  };
  const paths = lines.map(({ series, values }) => {
    return shape("path", { d: values.map(addBox).join(""), fill: colourOf(series), "data-series": series });
  });

  const thinPlaces = [...periods.keys()].filter((place) => lines[0]?.figures[place].isThin);
  return [...paths, ...thinPlaces.map((place) => ring(x(place), y(piles[place].gains), "var(--ink)"))];
}

// Draw the whole plot.
function plotShapes(view, frame) {
  const series = view.isStacked ? stackShapes(view, frame) : view.lines.map((line) => lineShape(line, frame));
  return [...axisShapes(view, frame), ...series];
}

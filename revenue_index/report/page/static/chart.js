// The main chart as SVG, and the values that are read off it. Its x is the place of a period in the span.

const FEW_POINTS = 45;
const LEAST_DRAG_PX = 8;

// From zero or below, to a little above the highest value or pile.
function valueRange({ periods, lines, isStacked }) {
  let [low, high] = [0, 0];
  periods.forEach((_, place) => {
    const values = lines.map((line) => line.values[place] ?? 0);
    const sum = (kept) => kept.reduce((total, value) => total + value, 0);
    const ends = isStacked ? [sum(values.filter((v) => v < 0)), sum(values.filter((v) => v > 0))] : values;
    [low, high] = [Math.min(low, ...ends), Math.max(high, ...ends)];
  });
  return [1.05 * low, 1.05 * high || 1];
}

// At most so many round values within the range.
function valueTicks(low, high, most) {
  const least = (high - low) / most;
  const step = [1, 2, 2.5, 5, 10].map((each) => each * 10 ** Math.floor(Math.log10(least))).find((each) => each >= least);
  const first = Math.ceil(low / step);
  return Array.from({ length: Math.floor(high / step) - first + 1 }, (_, count) => (first + count) * step + 0);
}

// The starts of years, months or days: the coarsest of which the span has a few, thinned to fit.
function periodTicks({ periods, step }, width) {
  const startsOf = (unit) => [...periods.keys()].filter((place) => {
    const { first } = periods[place];
    return periodAround(first, unit)[0] === first || (unit === step && place === 0);
  });
  const unit = ["year", "month", "day"].find((each) => each === step || startsOf(each).length >= 3);
  const starts = startsOf(unit);
  const every = Math.ceil(starts.length / Math.max(1, Math.floor(width / { year: 55, month: 85, day: 110 }[unit])));
  return starts.filter((_, count) => count % every === 0).map((place) => [place, dayInWords(periods[place].first, unit)]);
}

const dot = (x, y, colour, isRing) =>
  shape("circle", { cx: x, cy: y, r: isRing ? 4 : 2, stroke: colour, fill: isRing ? "var(--card)" : colour });

// A line is one path however many days it has, and breaks where a value is missing.
function lineShapes({ series, values, figures }, x, y) {
  const colour = `var(--${series})`;
  const isKnown = (place) => (values[place] ?? null) !== null;
  const [steps, dots] = [[], []];
  values.forEach((value, place) => {
    if (value === null) return;
    steps.push(`${isKnown(place - 1) ? "L" : "M"}${x(place).toFixed(1)} ${y(value).toFixed(1)}`);
    // Rings mark thin figures, and dots stand where a line alone would hide a value.
    const { isThin } = figures[place];
    const isAlone = !isKnown(place - 1) && !isKnown(place + 1);
    if (isThin || isAlone || values.length <= FEW_POINTS) dots.push(dot(x(place), y(value), colour, isThin));
  });
  const path = shape("path", {
    d: steps.join(""),
    fill: "none",
    stroke: colour,
    "stroke-width": (series === data.headline ? 2.5 : 1.75) * (values.length > 400 ? 0.4 : 1),
    "stroke-dasharray": data.estimates.includes(series) ? "5 4" : "none",
  });
  return [shape("g", { "data-series": series }, path, ...dots)];
}

// Gains pile up from zero and losses hang below it, with one path for each stage.
function stackShapes({ periods, lines }, x, y) {
  const half = periods.length > 100 ? 0.5 : 0.41;
  const ends = periods.map(() => ({ gains: 0, losses: 0 }));
  const paths = lines.map(({ series, values }) => {
    const boxes = values.map((value, place) => {
      if (!value) return "";
      const side = value < 0 ? "losses" : "gains";
      const [from, to] = [ends[place][side], (ends[place][side] += value)].map((end) => y(end).toFixed(1));
      const [left, right] = [place - half, place + half].map((edge) => x(edge).toFixed(2));
      return `M${left} ${from}H${right}V${to}H${left}Z`;
    });
    return shape("path", { d: boxes.join(""), fill: `var(--${series})`, "data-series": series });
  });
  const thin = [...periods.keys()].filter((place) => lines[0]?.figures[place].isThin);
  return [...paths, ...thin.map((place) => dot(x(place), y(ends[place].gains), "var(--ink)", true))];
}

class Chart {
  // `onDrag` gets the first and last day of a dragged span.
  constructor(home, onDrag) {
    Object.assign(this, { home, onDrag, shown: null, place: null, dragFrom: null });
    // The rule and the selection move on a layer of their own, so that pointing never repaints the lines.
    [this.rule, this.selection] = [element("div", "rule"), element("div", "selection")];
    this.area = element("div", "plot-area", this.rule, this.selection);
    this.picture = shape("svg", { "aria-hidden": true });
    home.append(this.picture, this.area);
    home.addEventListener("keydown", (event) => this.step(event));
    home.addEventListener("focus", () => home.matches(":focus-visible") && this.point(this.place ?? Infinity));
    home.addEventListener("blur", () => this.point(null));
    // A mouse or a finger reads values, which stay when the finger lifts. Both choose a span by dragging.
    home.addEventListener("pointerdown", (event) => this.press(event));
    home.addEventListener("pointermove", (event) => this.move(event));
    home.addEventListener("pointerup", (event) => this.release(event));
    home.addEventListener("pointercancel", () => this.select(null));
    home.addEventListener("pointerleave", (event) => event.pointerType === "mouse" && this.point(null));
    new ResizeObserver(() => this.shown && this.size !== this.sizeNow() && this.show(this.shown)).observe(home);
  }

  sizeNow() {
    return `${this.home.clientWidth} ${this.home.clientHeight}`;
  }

  show(shown) {
    Object.assign(this, { shown, size: this.sizeNow() });
    const [low, high] = valueRange(shown);
    const [top, height] = [12, this.home.clientHeight - 42];
    const ticks = valueTicks(low, high, Math.max(2, Math.floor(height / 45)));
    const labels = ticks.map((tick) => tick.toLocaleString("en"));
    const left = 14 + 7 * Math.max(...labels.map((label) => label.length));
    const width = this.home.clientWidth - left - 20;
    const x = (place) => left + ((place + 0.5) * width) / shown.periods.length;
    const y = (value) => top + ((high - value) * height) / (high - low);
    this.picture.replaceChildren(
      shape("path", { class: "grid", d: ticks.map((tick) => `M${left} ${Math.round(y(tick)) + 0.5}h${width}`).join("") }),
      ...ticks.map((tick, count) => shape("text", { x: left - 8, y: y(tick) + 4, "text-anchor": "end" }, labels[count])),
      ...periodTicks(shown, width).map(([place, label]) => {
        const within = Math.max(3.5 * label.length, Math.min(x(place), left + width + 20 - 3.5 * label.length));
        return shape("text", { x: within, y: top + height + 22, "text-anchor": "middle" }, label);
      }),
      ...(shown.isStacked ? stackShapes(shown, x, y) : shown.lines.flatMap((line) => lineShapes(line, x, y))),
    );
    this.area.style.cssText = `left: ${left}px; top: ${top}px; width: ${width}px; height: ${height}px`;
    this.select(null);
    this.point(null);
  }

  within(place) {
    return Math.max(0, Math.min(this.shown.periods.length - 1, Math.round(place)));
  }

  // In pixels from the plot's left edge.
  offsetOf(event) {
    return Math.max(0, Math.min(this.area.offsetWidth, event.clientX - this.area.getBoundingClientRect().left));
  }

  placeAt(offset) {
    return this.within((offset * this.shown.periods.length) / this.area.offsetWidth - 0.5);
  }

  press(event) {
    // A second finger means zooming the page, and not a span.
    this.select(event.isPrimary && event.button === 0 ? this.offsetOf(event) : null);
    if (this.dragFrom !== null) this.home.setPointerCapture(event.pointerId);
    this.move(event);
  }

  move(event) {
    this.point(this.placeAt(this.offsetOf(event)));
    if (this.dragFrom !== null) this.select(this.dragFrom, this.offsetOf(event));
  }

  release(event) {
    const ends = [this.dragFrom, this.offsetOf(event)];
    this.select(null);
    if (ends[0] === null || Math.abs(ends[1] - ends[0]) < LEAST_DRAG_PX) return;
    const [first, last] = ends.sort((a, b) => a - b).map((offset) => this.shown.periods[this.placeAt(offset)]);
    this.onDrag(first.first, last.last);
  }

  // Show the span that is being dragged, or none.
  select(from, to = from) {
    this.dragFrom = from;
    this.selection.hidden = Math.abs(to - from) < LEAST_DRAG_PX;
    this.selection.style.cssText = `left: ${Math.min(from, to)}px; width: ${Math.abs(to - from)}px`;
  }

  step(event) {
    const move = { ArrowLeft: -1, ArrowRight: 1, PageUp: -12, PageDown: 12, Home: -Infinity, End: Infinity }[event.key];
    if (event.key === "Escape") this.point(null);
    if (!move || event.altKey || event.metaKey) return;
    event.preventDefault();
    this.point((this.place ?? this.shown.periods.length) + move);
  }

  // Read the values of one period, or of none.
  point(place) {
    const readout = byId("readout");
    const wanted = place === null ? null : this.within(place);
    if (wanted !== null && wanted === this.place) return;
    this.place = wanted;
    this.rule.hidden = wanted === null;
    readout.replaceChildren(...(wanted === null ? [] : this.reading(wanted)));
    if (wanted === null) return;
    const x = ((wanted + 0.5) * this.area.offsetWidth) / this.shown.periods.length;
    const inHome = this.area.offsetLeft + x;
    const beside = inHome > this.home.clientWidth / 2 ? inHome - readout.offsetWidth - 14 : inHome + 14;
    this.rule.style.left = `${x}px`;
    readout.style.left = `${Math.max(0, Math.min(beside, this.home.clientWidth - readout.offsetWidth))}px`;
  }

  reading(place) {
    const { periods, step, lines, total, unit } = this.shown;
    const period = periods[place];
    const rows = [...(total ? [total] : []), ...lines].map(({ series, values, figures }) => {
      const { days, isThin } = figures[place];
      const basis = days && days < period.length ? [element("small", "", `${days} of ${period.length} days`)] : [];
      const value = element("b", "", formatted(values[place], step === "day" ? 2 : 1) + (isThin ? "*" : ""));
      const row = element("li", "", colourKey(series), element("span", "", data.labels[series], ...basis), value);
      row.dataset.series = series;
      return row;
    });
    return [element("strong", "", dayInWords(period.first, step)), element("small", "", unit), element("ul", "", ...rows)];
  }
}

// The main chart: reading values off it, and dragging a span. A place is a period's number in the span.

const LEAST_DRAG_PX = 8;
const READOUT_GAP_PX = 14;
const CHART_KEYS = { ArrowLeft: -1, ArrowRight: 1, PageUp: -12, PageDown: 12, Home: -Infinity, End: Infinity };

// Make one series' row of the readout.
function readoutRow({ series, values, figures }, place, { periods, step }) {
  const { days, isThin } = figures[place];
  const periodDays = periods[place].length;
  const name = element("span", "", data.labels[series]);
  if (days && days < periodDays) name.append(element("small", "", `${days} of ${periodDays} days`));

  const value = formatted(values[place], step === "day" ? 2 : 1) + (isThin ? "*" : "");
  const row = element("li", "", colourKey(series), name, element("b", "", value));
  row.dataset.series = series;
  return row;
}

// Make the readout of one period.
function readoutParts(view, place) {
  const rows = view.linesWithTotal.map((line) => readoutRow(line, place, view));
  const title = dayInWords(view.periods[place].first, view.step);
  return [element("strong", "", title), element("small", "", view.unit), element("ul", "", ...rows)];
}

class Chart {
  view = null; // what it shows
  size = ""; // at which that was drawn
  place = null; // that is pointed at
  dragStart = null; // in pixels from the plot's left edge

  // `onDrag` gets the first and the last day of a dragged span.
  constructor(box, onDrag) {
    this.box = box;
    this.onDrag = onDrag;
    this.picture = shape("svg", { "aria-hidden": true });
    // The rule and the selection move on a layer of their own, so that pointing never repaints the lines.
    this.rule = element("div", "rule");
    this.selection = element("div", "selection");
    this.area = element("div", "plot-area", this.rule, this.selection);
    box.append(this.picture, this.area);

    box.addEventListener("keydown", (event) => this.pressKey(event));
    box.addEventListener("focus", () => this.focus());
    box.addEventListener("blur", () => this.clearReadout());
    // A mouse or a finger reads values, which stay when the finger lifts. Both choose a span by dragging.
    box.addEventListener("pointerdown", (event) => this.press(event));
    box.addEventListener("pointermove", (event) => this.move(event));
    box.addEventListener("pointerup", (event) => this.release(event));
    box.addEventListener("pointercancel", () => this.endDrag());
    box.addEventListener("pointerleave", (event) => {
      if (event.pointerType === "mouse") this.clearReadout();
    });
    new ResizeObserver(() => this.fit()).observe(box);
  }

  get boxSize() {
    return `${this.box.clientWidth} ${this.box.clientHeight}`;
  }

  get isEmpty() {
    return !this.view.periods.length;
  }

  show(view) {
    this.view = view;
    this.size = this.boxSize;
    const frame = plotFrame(view, this.box.clientWidth, this.box.clientHeight);
    this.picture.replaceChildren(...(this.isEmpty ? [] : plotShapes(view, frame)));
    for (const side of ["left", "top", "width", "height"]) this.area.style[side] = `${frame[side]}px`;
    this.endDrag();
    this.clearReadout();
  }

  // Draw again if the box has changed its size.
  fit() {
    if (this.view && this.size !== this.boxSize) this.show(this.view);
  }

  // Measure the pointer's distance from the plot's left edge, in pixels.
  offsetOf(event) {
    return clamp(event.clientX - this.area.getBoundingClientRect().left, 0, this.area.offsetWidth);
  }

  placeAt(offset) {
    const count = this.view.periods.length;
    return clamp(Math.floor((offset * count) / this.area.offsetWidth), 0, count - 1);
  }

  focus() {
    const cameByKeyboard = this.box.matches(":focus-visible");
    if (cameByKeyboard) this.point(this.place ?? Infinity);
  }

  press(event) {
    this.endDrag();
    // A second finger means zooming the page, and not a span.
    if (event.isPrimary && event.button === 0 && !this.isEmpty) {
      this.dragStart = this.offsetOf(event);
      this.box.setPointerCapture(event.pointerId);
    }
    this.move(event);
  }

  move(event) {
    const offset = this.offsetOf(event);
    this.point(this.placeAt(offset));
    if (this.dragStart === null) return;

    const width = Math.abs(offset - this.dragStart);
    this.selection.hidden = width < LEAST_DRAG_PX;
    this.selection.style.left = `${Math.min(this.dragStart, offset)}px`;
    this.selection.style.width = `${width}px`;
  }

  release(event) {
    const start = this.dragStart;
    const end = this.offsetOf(event);
    this.endDrag();
    if (start === null || Math.abs(end - start) < LEAST_DRAG_PX) return;

    const firstPeriod = this.view.periods[this.placeAt(Math.min(start, end))];
    const lastPeriod = this.view.periods[this.placeAt(Math.max(start, end))];
    this.onDrag(firstPeriod.first, lastPeriod.last);
  }

  endDrag() {
    this.dragStart = null;
    this.selection.hidden = true;
  }

  pressKey(event) {
    if (event.key === "Escape") this.clearReadout();
    const move = CHART_KEYS[event.key];
    if (!move || event.altKey || event.metaKey) return;
    event.preventDefault();
    this.point((this.place ?? this.view.periods.length) + move);
  }

  clearReadout() {
    this.place = null;
    this.rule.hidden = true;
    byId("readout").replaceChildren();
  }

  // Show the values of the period nearest to this place, beside a rule through it.
  point(wantedPlace) {
    const place = clamp(wantedPlace, 0, this.view.periods.length - 1);
    if (this.isEmpty || place === this.place) return;
    this.place = place;

    const offset = ((place + 0.5) * this.area.offsetWidth) / this.view.periods.length;
    this.rule.hidden = false;
    this.rule.style.left = `${offset}px`;

    const readout = byId("readout");
    readout.replaceChildren(...readoutParts(this.view, place));
    const ruleX = this.area.offsetLeft + offset;
    const isInRightHalf = ruleX > this.box.clientWidth / 2;
    const left = isInRightHalf ? ruleX - READOUT_GAP_PX - readout.offsetWidth : ruleX + READOUT_GAP_PX;
    readout.style.left = `${clamp(left, 0, this.box.clientWidth - readout.offsetWidth)}px`;
  }
}

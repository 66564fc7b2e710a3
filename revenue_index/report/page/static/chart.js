// The main chart, and the values that are read off it. Its x is the place of a period in the span.

const FEW_POINTS = 45;
const LEAST_DRAG_PX = 8;

class Chart {
  // `onDrag` gets the first and last day of a dragged span.
  constructor(home, onDrag) {
    Object.assign(this, { home, onDrag, plot: null, shown: null, place: null });
    home.addEventListener("keydown", (event) => this.step(event));
    home.addEventListener("focus", () => home.matches(":focus-visible") && this.point(this.place ?? Infinity));
    home.addEventListener("blur", () => this.point(null));
    // A finger reads values, and they stay when it lifts.
    for (const type of ["pointerdown", "pointermove"]) {
      home.addEventListener(type, (event) => this.point(this.placeAt(event.clientX)));
    }
    home.addEventListener("pointerleave", (event) => event.pointerType === "mouse" && this.point(null));
    new ResizeObserver(() => this.plot?.setSize(this.size())).observe(home);
  }

  size() {
    return { width: this.home.clientWidth, height: this.home.clientHeight };
  }

  show(shown) {
    this.plot?.destroy();
    this.shown = shown;
    const values = shown.lines.map((line) => line.values);
    this.plot = new uPlot(this.options(), [shown.periods.map((_, place) => place), ...values], this.home);
    this.rule = this.plot.over.appendChild(element("div", "rule"));
    this.point(null);
  }

  options() {
    const { periods, lines, isStacked } = this.shown;
    const font = `12px ${getComputedStyle(this.home).fontFamily}`;
    const axis = { stroke: cssValue("quiet"), font, ticks: { show: false } };
    const series = lines.map((line) => ({
      stroke: cssValue(line.series),
      width: (line.series === data.headline ? 2.5 : 1.75) * (periods.length > 400 ? 0.5 : 1),
      dash: data.estimates.includes(line.series) ? [5, 4].map((px) => px * devicePixelRatio) : [],
      points: { show: false },
      ...(isStacked && { paths: () => null }),
    }));
    return {
      ...this.size(),
      padding: [12, 20, 0, 0],
      legend: { show: false },
      cursor: { x: false, y: false, points: { show: false }, drag: { setScale: false } },
      scales: { x: { time: false, range: () => [-0.5, periods.length - 0.5] }, y: { range: () => this.range() } },
      series: [{}, ...series],
      axes: [
        {
          ...axis,
          size: 30,
          gap: 10,
          grid: { show: false },
          splits: (plot) => this.ticks(plot.width).places,
          values: (plot) => this.ticks(plot.width).labels,
        },
        {
          ...axis,
          size: 20 + 7 * formatted(this.range()[1], 0).length,
          space: 45,
          grid: { stroke: cssValue("line"), width: 1 },
          values: (_, ticks) => ticks.map((tick) => tick.toLocaleString("en")),
        },
      ],
      hooks: {
        draw: [(plot) => this.draw(plot)],
        setSelect: [(plot) => this.dragged(plot)],
      },
    };
  }

  range() {
    const { periods, lines, isStacked } = this.shown;
    let [low, high] = [0, 0];
    periods.forEach((_, place) => {
      const values = lines.map((line) => line.values[place] ?? 0);
      const sum = (kept) => kept.reduce((total, value) => total + value, 0);
      const ends = isStacked ? [sum(values.filter((v) => v < 0)), sum(values.filter((v) => v > 0))] : values;
      [low, high] = [Math.min(low, ...ends), Math.max(high, ...ends)];
    });
    return [1.05 * low, 1.05 * high || 1];
  }

  // The starts of years, months or days: the coarsest of which the span has a few, thinned to fit.
  ticks(width) {
    const { periods, step } = this.shown;
    const startsOf = (unit) => [...periods.keys()].filter((place) => {
      const { first } = periods[place];
      return periodAround(first, unit)[0] === first || (unit === step && place === 0);
    });
    const unit = ["year", "month", "day"].find((each) => each === step || startsOf(each).length >= 3);
    const starts = startsOf(unit);
    const room = Math.max(1, Math.floor(width / { year: 55, month: 85, day: 110 }[unit]));
    const every = Math.ceil(starts.length / room);
    const places = starts.filter((_, count) => count % every === 0);
    return { places, labels: places.map((place) => dayInWords(periods[place].first, unit)) };
  }

  draw(plot) {
    plot.ctx.save();
    if (this.shown.isStacked) this.drawStack(plot);
    else this.drawDots(plot);
    plot.ctx.restore();
  }

  drawStack(plot) {
    const { periods, lines } = this.shown;
    const half = periods.length > 100 ? 0.5 : 0.41;
    periods.forEach((_, place) => {
      const [left, right] = [-half, half].map((side) => Math.round(plot.valToPos(place + side, "x", true)));
      const ends = { gains: 0, losses: 0 };
      for (const { colour, values } of lines) {
        const side = values[place] < 0 ? "losses" : "gains";
        const from = plot.valToPos(ends[side], "y", true);
        ends[side] += values[place] ?? 0;
        plot.ctx.fillStyle = colour;
        plot.ctx.fillRect(left, from, Math.max(right - left, 1), plot.valToPos(ends[side], "y", true) - from);
      }
      if (lines[0]?.figures[place].isThin) this.dot(plot, place, ends.gains, cssValue("ink"), true);
    });
  }

  // Rings on thin figures, and dots where a line alone would hide a value.
  drawDots(plot) {
    for (const { colour, values, figures } of this.shown.lines) {
      values.forEach((value, place) => {
        const isAlone = (values[place - 1] ?? null) === null && (values[place + 1] ?? null) === null;
        const { isThin } = figures[place];
        if (value !== null && (isThin || isAlone || values.length <= FEW_POINTS)) {
          this.dot(plot, place, value, colour, isThin);
        }
      });
    }
  }

  dot(plot, place, value, colour, isRing) {
    const { ctx } = plot;
    const radius = (isRing ? 4 : 2) * devicePixelRatio;
    ctx.beginPath();
    ctx.arc(plot.valToPos(place, "x", true), plot.valToPos(value, "y", true), radius, 0, 2 * Math.PI);
    Object.assign(ctx, { fillStyle: isRing ? cssValue("card") : colour, strokeStyle: colour });
    ctx.lineWidth = 1.5 * devicePixelRatio;
    ctx.fill();
    ctx.stroke();
  }

  within(place) {
    return Math.max(0, Math.min(this.shown.periods.length - 1, Math.round(place)));
  }

  placeAt(clientX) {
    return this.plot.posToVal(clientX - this.plot.over.getBoundingClientRect().left, "x");
  }

  dragged(plot) {
    const { left, width } = plot.select;
    if (width < LEAST_DRAG_PX) return plot.setSelect({ width: 0, height: 0 }, false);
    const [first, last] = [left, left + width].map((x) => this.shown.periods[this.within(plot.posToVal(x, "x"))]);
    // The plot is replaced only once it has finished with the mouse.
    return setTimeout(() => this.onDrag(first.first, last.last));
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
    const x = this.plot.valToPos(wanted, "x");
    const inHome = this.plot.over.offsetLeft + x;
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

// The main chart's controls, and the figures beside it.

const SPANS = ["30", "365", "1096", "all"];
const LONGEST_SPAN_BY_DAY = 180;

// The first and last day, and the button that stands for them, if any.
function spanOf(chosen) {
  const end = data.days - 1;
  const given = [chosen.from, chosen.to].map((text) => (/^\d{4}-\d\d-\d\d$/.test(text) ? dayAt(Date.parse(text)) : NaN));
  if (given.some(Number.isFinite)) {
    const days = given.map((day, side) => (Number.isFinite(day) ? Math.max(0, Math.min(end, day)) : side * end));
    return { first: Math.min(...days), last: Math.max(...days), button: null };
  }
  const button = oneOf(SPANS, chosen.span, "all");
  return { first: button === "all" ? 0 : Math.max(0, data.days - Number(button)), last: end, button };
}

function marketsOf(chosen) {
  const named = data.markets.filter((market) => chosen.markets?.split(",").includes(market));
  if (named.length || chosen.markets === "") return named;
  return data.firstShown;
}

// Everything that the chart, its readout and the saved file show.
function viewOf(chosen, battery) {
  const span = spanOf(chosen);
  const fitting = span.last - span.first < LONGEST_SPAN_BY_DAY ? "day" : "month";
  const step = oneOf(["day", "month", "year"], chosen.step, fitting);
  const view = oneOf(Object.keys(data.stages), chosen.view, "markets");
  const [markets, isStacked] = [marketsOf(chosen), view !== "markets"];
  const periods = periodsOf(span.first, span.last, step);
  const lineOf = (series) => {
    const figures = periods.map((period) => figureOver(battery, series, period));
    const values = figures.map(({ eur, eurPerYear }) => (eur === null || step === "day" ? eur : eurPerYear / 1000));
    return { series, figures, values };
  };
  const lines = (isStacked ? data.stages[view] : markets).map(lineOf);
  const unit = step === "day" ? "EUR/MW a day" : "kEUR/MW a year";
  return { battery, span, step, view, markets, isStacked, periods, lines, unit, total: isStacked && lineOf(view) };
}

function showControls({ span, step, view, markets, isStacked, lines }) {
  const checked = { view: [view], step: [step], span: [span.button], market: markets };
  for (const input of all(".explorer input[name]")) input.checked = checked[input.name].includes(input.value);
  for (const [id, day] of [["from", span.first], ["to", span.last]]) {
    // Setting the field that is being typed in would throw its half-typed date away.
    if (byId(id) !== document.activeElement) byId(id).value = isoOf(day);
  }
  byId("markets").hidden = isStacked;
  byId("legend").hidden = !isStacked;
  const keys = isStacked ? lines.map(({ series }) => [colourKey(series), data.stageLabels[series]]) : [];
  byId("legend").replaceChildren(...keys.map((parts) => element("li", "", ...parts)));
}

function showCaptions({ battery, step, view, isStacked, lines, unit }) {
  const basis = step === "day" ? "" : `: each ${step}'s mean day times 365`;
  byId("chart-title").textContent = `${isStacked ? data.labels[view] : "Revenue"} by ${step}`;
  byId("chart-unit").textContent = `${unit}${basis}. ${battery.words}.${data.generated ? " Generated prices." : ""}`;
  byId("chart-thin").hidden = !lines.some((line) => line.figures.some((figure) => figure.isThin));
  byId("chart-empty").hidden = lines.some((line) => line.values.some((value) => value !== null));
  byId("chart-empty").textContent = lines.length || isStacked ? "No value in this span." : "Choose a market.";
}

function showBeside({ battery, span, view, markets, isStacked }) {
  const period = { ...span, length: span.last - span.first + 1 };
  const row = (label, whose, series) => ({ label, series, ...figureOver(whose, series, period) });
  const fill = (id, rows) => {
    const thin = [...new Set(rows.filter((each) => each.isThin).map((each) => formatted(each.days, 0)))];
    const note = `* Rests on only ${thin.join(" or ")} of ${counted(period.length, "day")}`;
    showBars(byId(id).querySelector("ul"), rows);
    byId(id).querySelector("p").textContent = thin.length ? note : "";
  };
  byId("span-basis").textContent = `kEUR/MW a year, ${dayInWords(span.first)} to ${dayInWords(span.last)}`;
  for (const [market, stages] of Object.entries(data.stages)) {
    const rows = stages.map((stage) => row(data.stageLabels[stage], battery, stage));
    fill(`stages-${market}`, [{ ...row("In all", battery, market), isChosen: true }, ...rows]);
  }
  const market = isStacked ? view : oneOf(markets, data.headline, markets[0] ?? data.headline);
  byId("batteries").querySelector("h3").textContent = `Batteries side by side: ${data.labels[market]}`;
  fill("batteries", data.batteries.map((each) => ({ ...row(each.words, each, market), isChosen: each === battery })));
}

// Returns the function that shows a choice.
function startExplorer() {
  const chooseDays = (from, to) => choose({ from, to, span: undefined });
  const chart = new Chart(byId("chart"), (first, last) => chooseDays(isoOf(first), isoOf(last)));
  const changes = {
    view: (view) => ({ view }),
    step: (step) => ({ step }),
    span: (span) => ({ span, from: undefined, to: undefined }),
    market: () => ({ markets: all("#markets input:checked").map((input) => input.value).join(",") }),
  };
  for (const input of all(".explorer input[name]")) {
    input.addEventListener("change", () => choose(changes[input.name](input.value)));
  }
  for (const field of [byId("from"), byId("to")]) {
    Object.assign(field, { min: isoOf(0), max: isoOf(data.days - 1) });
    const isComplete = () => field.value && field.validity.valid && byId("from").value <= byId("to").value;
    field.addEventListener("change", () => isComplete() && chooseDays(byId("from").value, byId("to").value));
    field.addEventListener("blur", () => {
      // A date beyond the data, or beyond the other field's, counts only once it is typed to its end.
      if (field.value && !isComplete()) chooseDays(byId("from").value, byId("to").value);
      else showControls(chart.shown);
    });
  }
  byId("save").addEventListener("click", () => {
    const { battery, step, lines, total } = chart.shown;
    const text = csvOf({ ...chart.shown, lines: total ? [total, ...lines] : lines });
    saveFile(`revenue-${data.zone}-${battery.id}-by-${step}.csv`, text);
  });
  return (chosen, batteryId) => {
    const view = viewOf(chosen, data.batteries.find((battery) => battery.id === batteryId));
    for (const show of [showControls, showCaptions, showBeside]) show(view);
    chart.show(view);
  };
}

// The main chart's controls, and the figures beside it.

const STEPS = ["day", "month", "year"];
const LONGEST_SPAN_BY_DAY = 180;

function marketsOf(chosen) {
  if (chosen.markets === "") return [];
  const wanted = chosen.markets?.split(",") ?? [];
  const markets = data.markets.filter((market) => wanted.includes(market));
  return markets.length ? markets : data.firstShown;
}

// Work out a series' figure for each period, and its value in the chart's unit.
function lineOf(battery, series, periods, step) {
  const figures = periods.map((period) => figureOver(battery, series, period));
  const values = figures.map(({ eur, eurPerYear }) => {
    if (eur === null) return null;
    return step === "day" ? eur : eurPerYear / 1000;
  });
  return { series, figures, values };
}

// Work out everything that the chart, its readout and the saved file show.
function viewOf(chosen, battery) {
  const span = spanOf(chosen);
  const { first, last } = withinData(span);
  const step = oneOf(STEPS, chosen.step, last - first < LONGEST_SPAN_BY_DAY ? "day" : "month");
  const periods = periodsOf(first, last, step);
  const unit = step === "day" ? "EUR/MW a day" : "kEUR/MW a year";

  const markets = marketsOf(chosen);
  const subject = oneOf(Object.keys(data.stages), chosen.view, "markets"); // or the market whose stages are stacked
  const isStacked = subject !== "markets";
  const shownSeries = isStacked ? data.stages[subject] : markets;
  const lines = shownSeries.map((series) => lineOf(battery, series, periods, step));
  const linesWithTotal = isStacked ? [lineOf(battery, subject, periods, step), ...lines] : lines;
  return { battery, span, step, periods, unit, markets, subject, isStacked, lines, linesWithTotal };
}

function showControls({ span, step, subject, markets, isStacked, lines }) {
  const checked = { view: [subject], step: [step], span: [span.button], market: markets };
  for (const input of all(".explorer input[name]")) input.checked = checked[input.name].includes(input.value);
  showDates(span);

  byId("markets").hidden = isStacked;
  byId("legend").hidden = !isStacked;
  const stages = isStacked ? lines.map((line) => line.series) : [];
  byId("legend").replaceChildren(...stages.map((stage) => element("li", "", colourKey(stage), data.stageLabels[stage])));
}

function emptyChartWords({ periods, lines, isStacked }) {
  if (!periods.length) {
    return `No values in this span. This zone has them from ${dayInWords(0)} to ${dayInWords(data.days - 1)}.`;
  }
  return lines.length || isStacked ? "No values in this span." : "Choose a market.";
}

function showCaptions(view) {
  const { battery, step, subject, isStacked, lines, unit } = view;
  byId("chart-title").textContent = `${isStacked ? data.labels[subject] : "Revenue"} by ${step}`;

  const sentences = [step === "day" ? `${unit}.` : `${unit}: each ${step}'s mean day times 365.`, `${battery.words}.`];
  if (data.generated) sentences.push("Generated prices.");
  byId("chart-unit").textContent = sentences.join(" ");

  byId("chart-thin").hidden = !lines.some((line) => line.figures.some((figure) => figure.isThin));
  byId("chart-empty").hidden = lines.some((line) => line.values.some((value) => value !== null));
  byId("chart-empty").textContent = emptyChartWords(view);
}

// Fill one block beside the chart with its bars, and say if they rest on few days or none.
function showBlock(id, rows, period) {
  const thinCounts = new Set(rows.filter((row) => row.isThin).map((row) => formatted(row.days, 0)));
  let note = "";
  if (thinCounts.size) note = `* Rests on only ${[...thinCounts].join(" or ")} of ${counted(period.length, "day")}`;
  if (rows.every((row) => !row.days)) note = "No values in this span";

  showBars(byId(id).querySelector("ul"), rows);
  byId(id).querySelector("p").textContent = note;
}

function showBeside({ battery, span, subject, markets, isStacked }) {
  const period = withinData(span);
  byId("span-basis").textContent = `kEUR/MW a year, ${dayInWords(span.first)} to ${dayInWords(span.last)}`;

  for (const [market, stages] of Object.entries(data.stages)) {
    const total = { label: "In all", series: market, isChosen: true, ...figureOver(battery, market, period) };
    const parts = stages.map((stage) => {
      return { label: data.stageLabels[stage], series: stage, ...figureOver(battery, stage, period) };
    });
    showBlock(`stages-${market}`, [total, ...parts], period);
  }

  const market = isStacked ? subject : oneOf(markets, data.headline, markets[0] ?? data.headline);
  const batteries = data.batteries.map((other) => {
    return { label: other.words, series: market, isChosen: other === battery, ...figureOver(other, market, period) };
  });
  byId("batteries").querySelector("h3").textContent = `Batteries side by side: ${data.labels[market]}`;
  showBlock("batteries", batteries, period);
}

// Turn a click on one of the chart's buttons into a change of the choice.
function changeBy(input) {
  if (input.name === "span") return { span: input.value, from: undefined, to: undefined };
  if (input.name === "market") return { markets: all("#markets input:checked").map((box) => box.value).join(",") };
  return { [input.name]: input.value };
}

function saveChart({ battery, step, periods, linesWithTotal }) {
  const text = csvOf({ battery, step, periods, lines: linesWithTotal });
  saveFile(`revenue-${data.zone}-${battery.id}-by-${step}.csv`, text);
}

// Wire the controls up, and return the chart.
function startExplorer() {
  const chart = new Chart(byId("chart"), (first, last) => chooseDays(isoOf(first), isoOf(last)));
  for (const input of all(".explorer input[name]")) input.addEventListener("change", () => choose(changeBy(input)));
  startDateField(byId("from"));
  startDateField(byId("to"));
  byId("save").addEventListener("click", () => saveChart(chart.view));
  return chart;
}

function showExplorer(chart, chosen, battery) {
  const view = viewOf(chosen, battery);
  showControls(view);
  showCaptions(view);
  showBeside(view);
  chart.show(view);
}

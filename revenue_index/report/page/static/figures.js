// Days, periods and the figures over them. A day is its number, counted from the data's first.

const data = window.revenueData; // absent on an overview of zones
const DAY_MS = 86400000;
const DAYS_PER_YEAR = 365;
const MONTHS = "Jan Feb Mar Apr May Jun Jul Aug Sep Oct Nov Dec".split(" ");

const dateOf = (day) => new Date(Date.parse(data.firstDay) + day * DAY_MS);
const dayAt = (ms) => Math.round((ms - Date.parse(data.firstDay)) / DAY_MS);
const isoOf = (day) => dateOf(day).toISOString().slice(0, 10);

function dayInWords(day, step = "day") {
  const date = dateOf(day);
  const parts = [date.getUTCDate(), MONTHS[date.getUTCMonth()], date.getUTCFullYear()];
  return parts.slice(["day", "month", "year"].indexOf(step)).join(" ");
}

// The first and last day of the calendar's day, month or year around a day.
function periodAround(day, step) {
  if (step === "day") return [day, day];
  const date = dateOf(day);
  const [month, months] = step === "month" ? [date.getUTCMonth(), 1] : [0, 12];
  const start = (later) => dayAt(Date.UTC(date.getUTCFullYear(), month + later));
  return [start(0), start(months) - 1];
}

// The periods of a span. Those at its ends are cut to it, but keep their full length.
function periodsOf(first, last, step) {
  const periods = [];
  for (let day = first; day <= last; ) {
    const [start, end] = periodAround(day, step);
    periods.push({ first: day, last: Math.min(end, last), length: end - start + 1 });
    day = end + 1;
  }
  return periods;
}

// A missing day is never filled in: an annualised figure is the mean of the days with a value, times 365.
function figureOver(battery, series, period) {
  const { first, cents } = battery.values[series];
  let sum = 0;
  let days = 0;
  for (let day = period.first; day <= period.last; day++) {
    const value = cents[day - first];
    if (value === null || value === undefined) continue;
    sum += value;
    days += 1;
  }
  return {
    days,
    eur: days ? sum / 100 : null,
    eurPerYear: days ? (sum / 100 / days) * DAYS_PER_YEAR : null,
    isThin: days > 0 && days < data.enoughDays * period.length,
  };
}

function formatted(value, decimals) {
  if (value === null) return "–";
  const digits = { minimumFractionDigits: decimals, maximumFractionDigits: decimals };
  return value.toLocaleString("en", digits).replace(/^-(?=[0.]*$)/, "");
}

const inThousands = (eur) => formatted(eur === null ? null : eur / 1000, 1);
const capitalised = (text) => text[0].toUpperCase() + text.slice(1);
const counted = (count, word) => `${formatted(count, 0)} ${word}${count === 1 ? "" : "s"}`;

// A spreadsheet would run text that starts like a formula, so it gets an apostrophe, as in daily.csv.
function csvText(text) {
  const guarded = /^[=+\-@\t\r']/.test(text) ? `'${text}` : text;
  return /[",\n\r]/.test(guarded) ? `"${guarded.replaceAll('"', '""')}"` : guarded;
}

// What the chart shows, with a row for each period and series.
function csvOf({ battery, step, periods, lines }) {
  const rows = [[step, "zone", "battery", "market", "days", "eur_per_mw", "eur_per_mw_year"]];
  periods.forEach((period, place) => {
    const name = isoOf(period.first).slice(0, { day: 10, month: 7, year: 4 }[step]);
    for (const { series, figures } of lines) {
      const { days, eur, eurPerYear } = figures[place];
      rows.push([name, data.zone, csvText(battery.name), series, days, eur?.toFixed(2), eurPerYear?.toFixed(0)]);
    }
  });
  if (data.generated) rows.forEach((row, place) => row.push(place ? "generated" : "prices"));
  const text = rows.map((row) => `${row.join(",")}\n`).join("");
  // Without a byte-order mark, Excel garbles letters beyond ASCII.
  return /[^\0-\x7f]/.test(text) ? `\ufeff${text}` : text;
}

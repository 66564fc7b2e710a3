// Days, periods and the figures over them. A day is its number, counted from the data's first.

const data = window.revenueData; // absent on an overview of zones
const DAY_MS = 86400000;
const DAYS_PER_WEEK = 7;
const DAYS_PER_YEAR = 365;
const MONTHS = "Jan Feb Mar Apr May Jun Jul Aug Sep Oct Nov Dec".split(" ");
const ISO_LENGTHS = { day: "2025-01-31".length, month: "2025-01".length, year: "2025".length };

const dateOf = (day) => new Date(Date.parse(data.firstDay) + day * DAY_MS);
const dayAt = (ms) => Math.round((ms - Date.parse(data.firstDay)) / DAY_MS);
const isoOf = (day, step = "day") => dateOf(day).toISOString().slice(0, ISO_LENGTHS[step]);
const clamp = (value, low, high) => Math.max(low, Math.min(high, value));
const sum = (values) => values.reduce((total, value) => total + value, 0);

// List the whole numbers from the first to the last.
function range(first, last) {
  return Array.from({ length: last - first + 1 }, (_, count) => first + count);
}

// Read a day such as "2025-01-31". Anything else gives null.
function parseDay(text) {
  const ms = /^\d{4}-\d\d-\d\d$/.test(text) ? Date.parse(text) : NaN;
  return Number.isNaN(ms) ? null : dayAt(ms);
}

// Word a day as "31 Jan 2025", or its month or year.
function dayInWords(day, step = "day") {
  const date = dateOf(day);
  const year = `${date.getUTCFullYear()}`;
  const month = `${MONTHS[date.getUTCMonth()]} ${year}`;
  return { year, month, day: `${date.getUTCDate()} ${month}` }[step];
}

// Find the first and the last day of the calendar's day, month or year around a day.
function periodAround(day, step) {
  if (step === "day") return { first: day, last: day };

  const year = dateOf(day).getUTCFullYear();
  if (step === "year") return { first: dayAt(Date.UTC(year, 0)), last: dayAt(Date.UTC(year + 1, 0)) - 1 };

  const month = dateOf(day).getUTCMonth();
  return { first: dayAt(Date.UTC(year, month)), last: dayAt(Date.UTC(year, month + 1)) - 1 };
}

// Split a span into periods. Those at its ends are cut to it, but keep their full length.
function periodsOf(first, last, step) {
  const periods = [];
  let day = first;
  while (day <= last) {
    const whole = periodAround(day, step);
    periods.push({ first: day, last: Math.min(whole.last, last), length: whole.last - whole.first + 1 });
    day = whole.last + 1;
  }
  return periods;
}

// Sum up a series over a period. A missing day is never filled in: a year is the mean of the other days, times 365.
function figureOver(battery, series, period) {
  const { first, cents } = battery.values[series];
  let totalCents = 0;
  let days = 0;
  for (let day = period.first; day <= period.last; day++) {
    const value = cents[day - first] ?? null;
    if (value === null) continue;
    totalCents += value;
    days += 1;
  }
  if (!days) return { days, eur: null, eurPerYear: null, isThin: false };

  const eur = totalCents / 100;
  return { days, eur, eurPerYear: (eur / days) * DAYS_PER_YEAR, isThin: days < data.enoughDays * period.length };
}

const eurOn = (battery, series, day) => figureOver(battery, series, { first: day, last: day }).eur;

// Format a number with thousands separators, or give a dash for a missing one.
function formatted(value, decimals) {
  if (value === null) return "–";
  const text = value.toLocaleString("en", { minimumFractionDigits: decimals, maximumFractionDigits: decimals });
  const isNegativeZero = /^-[0.]*$/.test(text);
  return isNegativeZero ? text.slice(1) : text;
}

const inThousands = (eur) => formatted(eur === null ? null : eur / 1000, 1);
const capitalised = (text) => text[0].toUpperCase() + text.slice(1);
const counted = (count, word) => `${formatted(count, 0)} ${word}${count === 1 ? "" : "s"}`;

// Quote text for a CSV file. A spreadsheet would run text that starts like a formula, so that gets an apostrophe.
function csvText(text) {
  const guarded = /^[=+\-@\t\r']/.test(text) ? `'${text}` : text;
  return /[",\n\r]/.test(guarded) ? `"${guarded.replaceAll('"', '""')}"` : guarded;
}

// Write what the chart shows as CSV, with a row for each period and series.
function csvOf({ battery, step, periods, lines }) {
  const headings = [step, "zone", "battery", "market", "days", "eur_per_mw", "eur_per_mw_year"];
  if (data.generated) headings.push("prices");

  const rows = [headings];
  periods.forEach((period, place) => {
    for (const { series, figures } of lines) {
      const { days, eur, eurPerYear } = figures[place];
      const keys = [isoOf(period.first, step), data.zone, csvText(battery.name), series];
      const row = [...keys, days, eur?.toFixed(2), eurPerYear?.toFixed(0)];
      if (data.generated) row.push("generated");
      rows.push(row);
    }
  });

  const text = rows.map((row) => `${row.join(",")}\n`).join("");
  // Without a byte-order mark, Excel garbles letters beyond ASCII.
  return /[^\0-\x7f]/.test(text) ? `\ufeff${text}` : text;
}

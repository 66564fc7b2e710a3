// The headline's last 365 days as a calendar. A day's shade is its revenue. The best days and the worst are marked.

const SHADES = 5;
const PALEST_PERCENT = 12;
const CALENDAR_KEYS = {
  ArrowLeft: -1,
  ArrowRight: 1,
  ArrowUp: -DAYS_PER_WEEK,
  ArrowDown: DAYS_PER_WEEK,
  PageUp: -4 * DAYS_PER_WEEK,
  PageDown: 4 * DAYS_PER_WEEK,
  Home: -Infinity,
  End: Infinity,
};

const weekdayOf = (day) => (dateOf(day).getUTCDay() + 6) % DAYS_PER_WEEK; // Monday is 0

// Find the values that part the days into shades of about equally many, each rounded to two digits.
function shadeBounds(values) {
  const sorted = values.filter((eur) => eur !== null).sort((a, b) => a - b);
  if (!sorted.length) return [];
  const quantiles = range(1, SHADES - 1).map((shade) => sorted[Math.floor((shade * sorted.length) / SHADES)]);
  return [...new Set(quantiles.map((eur) => Number(eur.toPrecision(2))))];
}

function shadedCell(shade, bounds) {
  const percent = PALEST_PERCENT + ((100 - PALEST_PERCENT) * shade) / bounds.length;
  const cell = element("i");
  cell.style.background = `color-mix(in srgb, ${colourOf(data.headline)} ${percent}%, var(--card))`;
  return cell;
}

function dayTitle(battery, day) {
  const eur = eurOn(battery, data.headline, day);
  return eur === null ? `${dayInWords(day)}: no value` : `${dayInWords(day)}: ${formatted(eur, 0)} EUR/MW`;
}

function dayCell(battery, day, bounds) {
  const eur = eurOn(battery, data.headline, day);
  const shade = bounds.filter((bound) => eur >= bound).length;
  const cell = eur === null ? element("i", "missing") : shadedCell(shade, bounds);
  cell.classList.toggle("best", battery.bestDays.includes(day));
  cell.classList.toggle("worst", day === battery.worstDay);
  cell.title = dayTitle(battery, day);
  cell.dataset.day = day;

  const firstOfMonth = periodAround(day, "month").first;
  const place = weekdayOf(firstOfMonth) + day - firstOfMonth;
  cell.style.gridArea = `${Math.floor(place / DAYS_PER_WEEK) + 1} / ${(place % DAYS_PER_WEEK) + 1}`;
  return cell;
}

function monthGrid(battery, month, bounds) {
  const cells = range(month.first, month.last).map((day) => dayCell(battery, day, bounds));
  return element("div", "", element("small", "", dayInWords(month.first, "month")), element("div", "", ...cells));
}

function calendarLegend(bounds) {
  const item = (cell, text) => element("li", "", cell, text);
  const items = bounds.map((bound, shade) => item(shadedCell(shade + 1, bounds), `from ${formatted(bound, 0)}`));
  if (bounds.length) items.unshift(item(shadedCell(0, bounds), `under ${formatted(bounds[0], 0)} EUR/MW`));

  const marks = { best: "a best day", worst: "the worst day", missing: "no value" };
  for (const [className, text] of Object.entries(marks)) {
    if (all(`#calendar .${className}`).length) items.push(item(element("i", className), text));
  }
  return items;
}

// Make the line about one day: its revenue, and what each stage brought.
function dayParts(battery, day) {
  const parts = [element("li", "", element("b", "", dayTitle(battery, day)))];
  for (const stage of data.stages[data.headline] ?? []) {
    const eur = eurOn(battery, stage, day);
    if (eur !== null) parts.push(element("li", "", colourKey(stage), `${data.stageLabels[stage]} ${formatted(eur, 0)}`));
  }
  return parts;
}

class Calendar {
  first = Math.max(0, data.days - DAYS_PER_YEAR);
  last = data.days - 1;
  battery = null; // that it shows
  day = null; // that is pointed at

  constructor(box) {
    this.box = box;
    box.addEventListener("pointerover", ({ target }) => {
      if (target.dataset.day) this.point(Number(target.dataset.day));
    });
    box.addEventListener("focus", () => this.point(this.day ?? this.last));
    box.addEventListener("keydown", (event) => this.pressKey(event));
  }

  show(battery) {
    if (battery === this.battery) return;
    this.battery = battery;

    const bounds = shadeBounds(range(this.first, this.last).map((day) => eurOn(battery, data.headline, day)));
    const months = periodsOf(this.first, this.last, "month");
    this.box.replaceChildren(...months.map((month) => monthGrid(battery, month, bounds)));
    byId("calendar-keys").replaceChildren(...calendarLegend(bounds));
    if (this.day !== null) this.point(this.day);
  }

  pressKey(event) {
    const move = CALENDAR_KEYS[event.key];
    if (!move || event.altKey || event.metaKey) return;
    event.preventDefault();
    this.point(clamp(this.day + move, this.first, this.last));
  }

  point(day) {
    this.day = day;
    this.box.querySelector(".pointed")?.classList.remove("pointed");
    this.box.querySelector(`[data-day="${day}"]`).classList.add("pointed");
    byId("calendar-day").replaceChildren(element("ul", "shares", ...dayParts(this.battery, day)));
  }
}

// The headline's last 365 days as a calendar. A day's shade is its revenue, and the best days are ringed.

const SHADES = 5;
const weekdayOf = (day) => (dateOf(day).getUTCDay() + 6) % 7; // Monday is 0

// The values that part the days into shades of about equally many, each rounded to two digits.
function shadeBounds(values) {
  const sorted = values.filter((eur) => eur !== null).sort((a, b) => a - b);
  const at = (shade) => Number(sorted[Math.floor((shade * sorted.length) / SHADES)].toPrecision(2));
  return sorted.length ? [...new Set(Array.from({ length: SHADES - 1 }, (_, shade) => at(shade + 1)))] : [];
}

function shaded(shade, count) {
  const cell = element("i");
  cell.style.background = `color-mix(in srgb, var(--${data.headline}) ${12 + (88 * shade) / count}%, var(--card))`;
  return cell;
}

function showYear(battery) {
  if (byId("calendar").dataset.shown === battery.id) return;
  byId("calendar").dataset.shown = battery.id;
  const [first, last] = [Math.max(0, data.days - DAYS_PER_YEAR), data.days - 1];
  const eurOn = (day) => figureOver(battery, data.headline, { first: day, last: day }).eur;
  const daysOf = (period) => Array.from({ length: period.last - period.first + 1 }, (_, count) => period.first + count);
  const bounds = shadeBounds(daysOf({ first, last }).map(eurOn));
  const months = periodsOf(first, last, "month").map((month) => {
    const cells = daysOf(month).map((day) => {
      const eur = eurOn(day);
      const cell = eur === null ? element("i", "missing") : shaded(bounds.filter((bound) => eur >= bound).length, bounds.length);
      const place = weekdayOf(periodAround(day, "month")[0]) + dateOf(day).getUTCDate() - 1;
      cell.style.gridArea = `${Math.floor(place / 7) + 1} / ${(place % 7) + 1}`;
      cell.classList.toggle("best", battery.bestDays.includes(day));
      cell.title = `${dayInWords(day)}: ${eur === null ? "no value" : `${formatted(eur, 0)} EUR/MW`}`;
      return cell;
    });
    return element("div", "", element("small", "", dayInWords(month.first, "month")), element("div", "", ...cells));
  });
  byId("calendar").replaceChildren(...months);
  const keys = bounds.map((bound, shade) => [shaded(shade + 1, bounds.length), `from ${formatted(bound, 0)}`]);
  if (bounds.length) keys.unshift([shaded(0, bounds.length), `under ${formatted(bounds[0], 0)} EUR/MW`]);
  if (battery.bestDays.length) keys.push([element("i", "best"), "a best day"]);
  if (all("#calendar .missing").length) keys.push([element("i", "missing"), "no value"]);
  byId("calendar-keys").replaceChildren(...keys.map((parts) => element("li", "", ...parts)));
  byId("calendar-day").textContent = "Point at a day, or touch it, for its value.";
}

function startYear() {
  byId("calendar").addEventListener("pointerover", ({ target }) => {
    if (target.title) byId("calendar-day").textContent = target.title;
  });
}

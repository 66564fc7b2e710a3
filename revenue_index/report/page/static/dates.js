// The chart's span, and the fields From and To.

const SPANS = ["30", "365", "1096", "all"];

// Find the span that was asked for: its first and last day, and the button that stands for it, if any.
// Dates may lie beyond this zone's days, since the choice goes along from one zone to another.
function spanOf(chosen) {
  const lastDay = data.days - 1;
  const from = parseDay(chosen.from);
  const to = parseDay(chosen.to);
  if (from === null && to === null) {
    const button = oneOf(SPANS, chosen.span, "all");
    const first = button === "all" ? 0 : Math.max(0, data.days - Number(button));
    return { first, last: lastDay, button };
  }

  const first = from ?? Math.min(0, to);
  const last = to ?? Math.max(lastDay, from);
  return { first: Math.min(first, last), last: Math.max(first, last), button: null };
}

// Cut a span to the zone's days. It keeps its length, so that a figure from a small part of it is marked.
function withinData({ first, last }) {
  return { first: Math.max(first, 0), last: Math.min(last, data.days - 1), length: last - first + 1 };
}

function chooseDays(from, to, options) {
  choose({ from, to, span: undefined }, options);
}

function showDates(span) {
  const days = { from: span.first, to: span.last };
  for (const [id, day] of Object.entries(days)) {
    // Setting the field that is being typed in would throw its half-typed date away.
    if (byId(id) !== document.activeElement) byId(id).value = isoOf(day);
  }
}

function startDateField(field) {
  let hasChosen = false; // since the field was entered, so that typing one date is one step in the history
  const chooseTyped = (from, to) => {
    chooseDays(from, to, { amends: hasChosen });
    hasChosen = true;
  };
  const areInOrder = () => byId("from").value <= byId("to").value;

  // While it is being typed, a date passes through others. It counts at once only if it fits.
  const change = () => {
    if (field.value && field.validity.valid && areInOrder()) chooseTyped(byId("from").value, byId("to").value);
  };

  // A finished date always counts. If it has passed the other one, that end of the span is left open.
  const finish = () => {
    const span = spanOf(choice());
    const shownDay = field.id === "from" ? span.first : span.last;
    if (!field.value || field.value === isoOf(shownDay)) showDates(span);
    else if (areInOrder()) chooseTyped(byId("from").value, byId("to").value);
    else if (field.id === "from") chooseTyped(field.value, undefined);
    else chooseTyped(undefined, field.value);
  };

  field.min = isoOf(0);
  field.max = isoOf(data.days - 1);
  field.addEventListener("focus", () => (hasChosen = false));
  field.addEventListener("change", change);
  field.addEventListener("blur", finish);
  field.addEventListener("keydown", (event) => {
    if (event.key === "Enter") finish();
  });
  // After a step back, the field must follow the address even if the keyboard is still in it.
  addEventListener("hashchange", () => {
    const span = spanOf(choice());
    field.value = isoOf(field.id === "from" ? span.first : span.last);
    hasChosen = false;
  });
}

// Small pieces of the page. Text only ever enters it as text, never as markup.

const byId = (id) => document.getElementById(id);
const all = (selector) => [...document.querySelectorAll(selector)];

function element(tag, className, ...children) {
  const made = document.createElement(tag);
  if (className) made.className = className;
  made.append(...children);
  return made;
}

function shape(tag, attributes, ...children) {
  const made = document.createElementNS("http://www.w3.org/2000/svg", tag);
  for (const [name, value] of Object.entries(attributes)) made.setAttribute(name, value);
  made.append(...children);
  return made;
}

function colourKey(series) {
  const key = element("i", "key");
  key.style.background = `var(--${series})`;
  return key;
}

// Show a bar for each row, all on one scale. A row has a `label`, the `series` that colours it and `eurPerYear`.
// It may also have `isThin`, `isChosen`, and a `remark` to stand under its bar.
function showBars(list, rows) {
  const values = rows.map((row) => row.eurPerYear ?? 0);
  const low = Math.min(0, ...values);
  const range = Math.max(0, ...values) - low || 1;

  const items = rows.map((row, place) => {
    const bar = element("i");
    bar.style.background = `var(--${row.series})`;
    bar.style.marginLeft = `${(100 * (Math.min(0, values[place]) - low)) / range}%`;
    bar.style.width = `${(100 * Math.abs(values[place])) / range}%`;

    const track = element("div", "", bar);
    if (row.remark) track.append(element("small", "thin", row.remark));
    const figure = element("b", "", inThousands(row.eurPerYear) + (row.isThin ? "*" : ""));
    return element("li", row.isChosen ? "chosen" : "", element("span", "", row.label), track, figure);
  });
  list.replaceChildren(...items);
}

function saveFile(name, text) {
  const link = element("a");
  link.href = URL.createObjectURL(new Blob([text], { type: "text/csv" }));
  link.download = name;
  link.click();
  setTimeout(() => URL.revokeObjectURL(link.href), 60000);
}

// Small pieces of the page. Text only ever enters it as text, never as markup.

const DOWNLOAD_MS = 60000; // for which a saved file's address stays valid

const byId = (id) => document.getElementById(id);
const all = (selector) => [...document.querySelectorAll(selector)];
const colourOf = (series) => `var(--${series})`;

// Make an HTML element.
function element(tag, className, ...children) {
  const node = document.createElement(tag);
  if (className) node.className = className;
  node.append(...children);
  return node;
}

// Make an SVG element.
function shape(tag, attributes, ...children) {
  const node = document.createElementNS("http://www.w3.org/2000/svg", tag);
  for (const [name, value] of Object.entries(attributes)) node.setAttribute(name, value);
  node.append(...children);
  return node;
}

// Make the small square that stands for a series in a legend.
function colourKey(series) {
  const key = element("i", "key");
  key.style.background = colourOf(series);
  return key;
}

// Show a bar for each row, all on one scale. A row has a `label`, the `series` that colours it and `eurPerYear`.
// It may also have `isThin`, `isChosen`, and a `remark` to stand under its bar.
function showBars(list, rows) {
  const values = rows.map((row) => row.eurPerYear ?? 0);
  const low = Math.min(0, ...values);
  const high = Math.max(0, ...values);
  const percentOf = (length) => (high > low ? `${(100 * length) / (high - low)}%` : "0");

  const items = rows.map((row, place) => {
    const bar = element("i");
    bar.style.background = colourOf(row.series);
    bar.style.marginLeft = percentOf(Math.min(0, values[place]) - low);
    bar.style.width = percentOf(Math.abs(values[place]));

    const track = element("div", "", bar);
    if (row.remark) track.append(element("small", "thin", row.remark));
    const figure = element("b", "", inThousands(row.eurPerYear) + (row.isThin ? "*" : ""));
    return element("li", row.isChosen ? "chosen" : "", element("span", "", row.label), track, figure);
  });
  list.replaceChildren(...items);
}

// Offer text to the reader as a CSV file.
function saveFile(name, text) {
  const link = element("a");
  link.href = URL.createObjectURL(new Blob([text], { type: "text/csv" }));
  link.download = name;
  link.click();
  setTimeout(() => URL.revokeObjectURL(link.href), DOWNLOAD_MS);
}

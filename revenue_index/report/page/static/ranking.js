// The site's zones: the choice between their pages, and their ranking.

const site = window.revenueZones; // absent where there is one zone only
const CAME_BY_CHOICE = "#zone-chosen";

function pageOf(zone) {
  const address = addressOf(choice());
  return `${document.documentElement.dataset.root}${site.zones[zone].folder}index.html${address}`;
}

function startZones() {
  const select = byId("zone");
  const zones = Object.entries(site.zones).sort(([, a], [, b]) => a.label.localeCompare(b.label));
  if (!data) select.add(new Option("All zones", ""));
  for (const [zone, { label }] of zones) select.add(new Option(`${label} (${zone})`, zone));
  // Also after going back, when the browser would restore the zone that was left for.
  addEventListener("pageshow", () => (select.value = data?.zone ?? ""));
  select.value = data?.zone ?? "";
  // Each zone has a page of its own. The window's name outlives the move, so the keyboard keeps its place.
  select.addEventListener("change", () => {
    window.name += CAME_BY_CHOICE;
    location.assign(pageOf(select.value));
  });
  if (window.name.endsWith(CAME_BY_CHOICE)) {
    window.name = window.name.replaceAll(CAME_BY_CHOICE, "");
    select.focus();
  }
  byId("ranked-market").addEventListener("change", (event) => choose({ ranked: event.target.value }));
}

function showRanking(chosen, batteryId) {
  // Zones may have different batteries, and a battery's id depends on the others.
  const name = (data ?? site).batteries.find((each) => each.id === batteryId).name;
  const battery = site.batteries.find((each) => each.name === name);
  const markets = Object.keys(battery?.markets ?? {});
  byId("ranking").hidden = !markets.length;
  if (!markets.length) return;
  const market = oneOf(markets, chosen.ranked, markets[0]);
  const { days, thin, rows, notes } = battery.markets[market];
  const select = byId("ranked-market");
  if ([...select.options].map((option) => option.value).join() !== markets.join()) {
    select.replaceChildren(...markets.map((each) => new Option(site.labels[each], each)));
  }
  select.value = market;
  const basis = `kEUR/MW a year, over the ${counted(days, "day")} that these zones have in common.`;
  const mark = thin ? " * That is well short of a year." : "";
  byId("ranking-basis").textContent = days ? basis + mark : "These zones have no day in common.";
  const bars = rows.map(([zone, eurPerYear]) => {
    const label = element("a", "", site.zones[zone].label);
    label.href = pageOf(zone);
    return { label, series: market, eurPerYear, isThin: thin, isChosen: zone === data?.zone };
  });
  showBars(byId("ranked-zones"), bars);
  byId("ranking-notes").replaceChildren(...notes.map((note) => element("li", "", note)));
  byId("ranking-notes").parentElement.hidden = !notes.length;
}

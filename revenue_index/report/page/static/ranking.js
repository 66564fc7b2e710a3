// The ranking of the site's zones.

function startRanking() {
  byId("ranked-period").addEventListener("change", (event) => choose({ period: event.target.value }));
  byId("ranked-market").addEventListener("change", (event) => choose({ ranked: event.target.value }));
}

function zoneLink(zone) {
  const link = element("a", "", site.zones[zone].label);
  link.href = pageOf(zone);
  return link;
}

// Replacing the options of an open menu would close it, so they are replaced only if they differ.
function fillMenu(menu, options, chosenValue) {
  const valuesOf = (list) => [...list].map((option) => option.value).join();
  if (valuesOf(menu.options) !== valuesOf(options)) menu.replaceChildren(...options);
  menu.value = chosenValue;
}

function rankingBasis(period, ranked) {
  const sentences = [`kEUR/MW a year over ${period.words}.`];
  if (!ranked.rows.length) {
    sentences.push("No zone has enough days to be ranked.");
  } else if (ranked.rows.length === 1) {
    sentences.push(`Only one zone has enough days, ${formatted(ranked.days, 0)}, so there is nothing to compare.`);
  } else {
    sentences.push(`The ranked zones are compared on the ${counted(ranked.days, "day")} that they share.`);
  }
  if (ranked.isThin) sentences.push(site.thinNote);
  if (period.name === site.defaultPeriod) sentences.push(...site.defaultPeriodNotes);
  return sentences.join(" ");
}

function showRankedZones(ranked, market) {
  const bars = ranked.rows.map(({ zone, eurPerYear, remark }) => ({
    label: zoneLink(zone),
    series: market,
    eurPerYear,
    remark,
    isThin: ranked.isThin,
    isChosen: zone === data?.zone,
  }));
  showBars(byId("ranked-zones"), bars);
  byId("ranked-zones").hidden = !bars.length;
}

function showUnrankedZones(ranked, period) {
  const items = ranked.unranked.map(({ zone, days }) => element("li", "", zoneLink(zone), ` ${counted(days, "day")}`));
  const section = byId("unranked");
  section.hidden = !items.length;
  section.querySelector("p").textContent = `${site.rule} This period has ${formatted(period.days, 0)}.`;
  section.querySelector("ul").replaceChildren(...items);
}

function showRankingNotes(ranked) {
  const section = byId("ranking-notes");
  section.hidden = !ranked.notes.length;
  section.querySelector("ul").replaceChildren(...ranked.notes.map((note) => element("li", "", note)));
}

function showRanking(chosen, batteryId) {
  // Zones may have different batteries, and a battery's id depends on the others.
  const { name } = (data ?? site).batteries.find((battery) => battery.id === batteryId);
  const battery = site.batteries.find((candidate) => candidate.name === name);
  const periodName = oneOf(site.periods.map((period) => period.name), chosen.period, site.defaultPeriod);
  const period = site.periods.find((candidate) => candidate.name === periodName);

  // The markets keep the default period's order, so that a change of period does not change the market.
  const markets = Object.keys(battery?.periods[site.defaultPeriod] ?? {});
  byId("ranking").hidden = !markets.length;
  if (!markets.length) return;
  const market = oneOf(markets, chosen.ranked, markets[0]);
  const ranked = battery.periods[periodName][market];

  const periodOptions = site.periods.map((offered) => new Option(capitalised(offered.label), offered.name));
  const marketOptions = markets.map((offered) => new Option(site.labels[offered], offered));
  fillMenu(byId("ranked-period"), periodOptions, periodName);
  fillMenu(byId("ranked-market"), marketOptions, market);

  byId("ranking-title").textContent = `Zones ranked: ${battery.words}`;
  byId("ranking-basis").textContent = rankingBasis(period, ranked);
  showRankedZones(ranked, market);
  showUnrankedZones(ranked, period);
  showRankingNotes(ranked);
}

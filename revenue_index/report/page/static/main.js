// Wires the page up, and shows the choice in the address.

const showExplorer = data && startExplorer();

function showAll() {
  const chosen = choice();
  const options = [...byId("battery").options];
  const lead = options.find((option) => option.defaultSelected).value;
  const batteryId = oneOf(options.map((option) => option.value), chosen.battery, lead);
  byId("battery").value = batteryId;
  for (const section of all("[data-battery]")) section.hidden = section.dataset.battery !== batteryId;
  if (data) showExplorer(chosen, batteryId);
  if (data) showYear(data.batteries.find((battery) => battery.id === batteryId));
  if (site) showRanking(chosen, batteryId);
}

// A static page cannot know that its nights have stopped, but the reader's clock can.
function showAges() {
  const now = new Date();
  const today = Date.UTC(now.getFullYear(), now.getMonth(), now.getDate());
  const words = new Intl.RelativeTimeFormat("en", { numeric: "auto" });
  for (const note of all("[data-age-of]")) {
    note.textContent = `That is ${words.format((Date.parse(note.dataset.ageOf) - today) / DAY_MS, "day")}`;
  }
}

if (data) startYear();
if (site) startZones();
else byId("zone-field")?.remove();
byId("battery").addEventListener("change", (event) => choose({ battery: event.target.value }));
addEventListener("hashchange", showAll);
showAges();
showAll();

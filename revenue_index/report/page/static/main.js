// Wires the page up, and shows the choice in the address.

const mainChart = data ? startExplorer() : null;
const yearCalendar = data ? new Calendar(byId("calendar")) : null;

function chosenBatteryId(chosen) {
  const options = [...byId("battery").options];
  const lead = options.find((option) => option.defaultSelected);
  return oneOf(options.map((option) => option.value), chosen.battery, lead.value);
}

function showAll() {
  const chosen = choice();
  const batteryId = chosenBatteryId(chosen);
  byId("battery").value = batteryId;
  for (const section of all("[data-battery]")) section.hidden = section.dataset.battery !== batteryId;

  if (data) {
    const battery = data.batteries.find((candidate) => candidate.id === batteryId);
    showExplorer(mainChart, chosen, battery);
    yearCalendar.show(battery);
  }
  if (site) {
    showZoneLinks(chosen);
    showRanking(chosen, batteryId);
  }
}

// Say how long ago each day was. A static page cannot know that its nights have stopped, but the reader's clock can.
function showAges() {
  const now = new Date();
  const today = Date.UTC(now.getFullYear(), now.getMonth(), now.getDate());
  const words = new Intl.RelativeTimeFormat("en", { numeric: "auto" });
  for (const note of all("[data-age-of]")) {
    note.textContent = words.format((Date.parse(note.dataset.ageOf) - today) / DAY_MS, "day");
  }
}

if (site) {
  startZoneMenu();
  startRanking();
} else {
  byId("zone-field")?.remove();
}
byId("battery").addEventListener("change", (event) => choose({ battery: event.target.value }));
addEventListener("hashchange", showAll);
showAges();
showAll();
if (site) arriveAtRanking();

// Open the method for a link to it. The address is left alone, since it holds the reader's choice.
function showMethod(event) {
  event?.preventDefault();
  const method = document.getElementById("method");
  method.open = true;
  method.querySelector("summary").focus();
  method.scrollIntoView();
}

document.querySelector('a[href="#method"]')?.addEventListener("click", showMethod);
if (location.hash === "#method" && document.getElementById("method")) showMethod();

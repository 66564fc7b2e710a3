// The ways between the pages of a site's zones. The reader's choice goes along.

const site = window.revenueZones; // absent where there is one zone only
const CAME_BY_MENU = "#zone-chosen";
const TYPING_PAUSE_MS = 1000; // after so long, browsers too take the next key for the start of another name

const pageIn = (folder, chosen) => `${document.documentElement.dataset.root}${folder}index.html${addressOf(chosen)}`;
const pageOf = (zone) => pageIn(site.zones[zone].folder, choice());

function fillZoneMenu(menu) {
  const labelOf = (zone) => site.zones[zone].label;
  const zones = Object.keys(site.zones).sort((a, b) => labelOf(a).localeCompare(labelOf(b)));
  if (!data) menu.add(new Option("All zones", ""));
  for (const zone of zones) menu.add(new Option(`${labelOf(zone)} (${zone})`, zone));
}

// Open a zone's page when it is chosen. Each key changes a closed menu, so typing must first end, by Enter or a pause.
function startZoneMenu() {
  const menu = byId("zone");
  const shownZone = data?.zone ?? "";
  let isTyping = false;
  let pause;

  const openChosen = () => {
    clearTimeout(pause);
    if (menu.value === shownZone) return;
    window.name += CAME_BY_MENU; // the name outlives the move, so the keyboard can keep its place
    location.assign(pageOf(menu.value));
  };
  const openAfterPause = () => {
    clearTimeout(pause);
    pause = setTimeout(openChosen, TYPING_PAUSE_MS);
  };

  menu.addEventListener("pointerdown", () => {
    isTyping = false;
    clearTimeout(pause);
  });
  menu.addEventListener("keydown", (event) => {
    isTyping = event.key !== "Enter";
    if (event.key === "Escape") menu.value = shownZone;
    if (isTyping) openAfterPause();
    else openChosen();
  });
  menu.addEventListener("change", () => (isTyping ? openAfterPause() : openChosen()));

  fillZoneMenu(menu);
  menu.value = shownZone;
  // After a step back, the browser would restore the zone that this page was left for.
  addEventListener("pageshow", () => (menu.value = shownZone));
  if (window.name.endsWith(CAME_BY_MENU)) {
    window.name = window.name.replaceAll(CAME_BY_MENU, "");
    menu.focus();
  }
}

// Put the choice into the links that the page came with.
function showZoneLinks(chosen) {
  for (const link of all("a[data-zone]")) link.href = pageOf(link.dataset.zone);
  for (const link of all("a.up")) link.href = pageIn("", { ...chosen, at: "ranking" });
}

// Go to the ranking if the address asks for it. That is no part of the choice, so it then leaves the address.
function arriveAtRanking() {
  if (choice().at !== "ranking") return;
  choose({ at: undefined }, { amends: true });
  byId("ranking").scrollIntoView();
  byId("ranking").focus({ preventScroll: true });
}

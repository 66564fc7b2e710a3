// The reader's choice lives in the address: #battery=2h1c&markets=da,fcr&step=day&span=365.
// What is absent or unknown takes its default. A bare #2h1c names a battery.

// Read the choice from the address.
function choice() {
  const text = location.hash.slice(1);
  const isBareName = text !== "" && !text.includes("=");
  return Object.fromEntries(new URLSearchParams(isBareName ? `battery=${text}` : text));
}

// Write a choice as the end of an address, without the keys that are `undefined`.
function addressOf(chosen) {
  const kept = Object.entries(chosen).filter(([, value]) => value !== undefined);
  return `#${new URLSearchParams(kept).toString().replaceAll("%2C", ",")}`;
}

// Change the choice and show it. A change to `undefined` goes back to the default.
// Each change is a step in the browser's history, unless it only amends the last one.
function choose(changes, { amends = false } = {}) {
  const address = addressOf({ ...choice(), ...changes });
  if (amends || address === addressOf(choice())) history.replaceState(null, "", address);
  else history.pushState(null, "", address);
  showAll();
}

const oneOf = (known, wanted, otherwise) => (known.includes(wanted) ? wanted : otherwise);

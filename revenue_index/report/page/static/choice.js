// The reader's choice lives in the address: #battery=2h1c&markets=da,fcr&step=day&span=365.
// What is absent or unknown takes its default. A bare #2h1c names a battery.

function choice() {
  const text = location.hash.slice(1);
  return Object.fromEntries(new URLSearchParams(text && !text.includes("=") ? `battery=${text}` : text));
}

function addressOf(chosen) {
  const kept = Object.entries(chosen).filter(([, value]) => value !== undefined);
  return `#${new URLSearchParams(kept).toString().replaceAll("%2C", ",")}`;
}

// A change to `undefined` goes back to the default.
function choose(changes) {
  history.replaceState(null, "", addressOf({ ...choice(), ...changes }));
  showAll();
}

const oneOf = (known, wanted, otherwise) => (known.includes(wanted) ? wanted : otherwise);

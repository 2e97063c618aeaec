// Routes keys to actions, each `{ down, up, repeats }` under the key's lower-case name.

const actions = {};
const held = new Set();
// Whether the focus was last moved with Tab. If so, the focused control keeps its own keys.
let tabbing = false;

export function onKeys(more) {
  Object.assign(actions, more);
}

function belongsToControl({ target, key }) {
  if (target.matches("select")) return true;
  if (target.matches("button")) return tabbing && key === " ";
  return tabbing && target.matches("input") && /^(Arrow|Page)/.test(key);
}

function letGo(name) {
  if (held.delete(name)) actions[name].up?.();
}

addEventListener("keydown", (event) => {
  const name = event.key.toLowerCase();
  if (name === "tab") tabbing = true;
  if (!Object.hasOwn(actions, name) || event.ctrlKey || event.metaKey || event.altKey) return;
  if (belongsToControl(event)) return;
  event.preventDefault();
  if (event.repeat && !actions[name].repeats) return;
  held.add(name);
  actions[name].down(event);
});

addEventListener("keyup", (event) => {
  const name = event.key.toLowerCase();
  // Otherwise Space would also click the button that the mouse last pressed.
  if (held.has(name)) event.preventDefault();
  letGo(name);
});

addEventListener("pointerdown", () => (tabbing = false));
// After a choice by mouse, the arrows go back to the pedals.
addEventListener("change", ({ target }) => target.matches("select") && !tabbing && target.blur());
// A window that has lost the focus hears of no key coming up.
addEventListener("blur", () => [...held].forEach(letGo));

// The last half minute of the plotted signals, as the server has sent them.

const KEPT_TICKS = 3000;
const TICKS_PER_S = 100;
let columns = {};

export function forget() {
  columns = {};
}

export function collect(more) {
  // After a long time hidden, what the page has is too old to join on to.
  if (more.time_s[0] - columns.time_s?.at(-1) > 1.5 / TICKS_PER_S) forget();
  for (const [name, values] of Object.entries(more)) {
    columns[name] = (columns[name] ?? []).concat(values).slice(-KEPT_TICKS);
  }
}

export function recent(name, seconds) {
  return (columns[name] ?? []).slice(-seconds * TICKS_PER_S - 1);
}

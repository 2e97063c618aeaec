// Numbers, names and gears as the page writes them.

export function fixed(value, digits = 0) {
  // The round trip drops the sign of a zero.
  return Number(value.toFixed(digits)).toFixed(digits).replace("-", "−");
}

export function words(name) {
  return name[0].toUpperCase() + name.slice(1).replaceAll("_", " ");
}

export const gearName = (gear) => ({ "-1": "R", 0: "N" })[gear] ?? String(gear);

export function shaftOf(car, gear) {
  return car.forks.flatMap((fork) => fork.gears).find(({ number }) => number === gear)?.shaft ?? 0;
}

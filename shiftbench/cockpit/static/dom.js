// Makes and changes elements. Text only ever goes in as text, so no name can become markup.

export const byId = (id) => document.getElementById(id);

function filled(element, attributes, children) {
  for (const [name, value] of Object.entries(attributes)) element.setAttribute(name, value);
  element.append(...children);
  return element;
}

export function html(tag, attributes = {}, ...children) {
  return filled(document.createElement(tag), attributes, children);
}

export function svg(tag, attributes = {}, ...children) {
  return filled(document.createElementNS("http://www.w3.org/2000/svg", tag), attributes, children);
}

export function setText(element, text) {
  if (element.textContent !== text) element.textContent = text;
}

// Rebuilds a list only when its data has changed, so that it can be scrolled and selected.
export function showList(element, data, make) {
  const key = JSON.stringify(data);
  if (element.shownData === key) return;
  element.shownData = key;
  element.replaceChildren(...data.map(make));
}

// Fills a group with a button for each [value, label]. Returns the function that marks one.
export function choice(group, options, choose) {
  const buttons = options.map(([value, label]) => {
    const button = html("button", {}, label);
    button.addEventListener("click", () => choose(value));
    return button;
  });
  group.append(...buttons);
  return (chosen) => buttons.forEach((button, i) => press(button, options[i][0] === chosen));
}

export function press(button, pressed) {
  button.setAttribute("aria-pressed", pressed);
}

export function styleValue(name) {
  return getComputedStyle(document.documentElement).getPropertyValue(`--${name}`).trim();
}

let toastTimer;

export function toast(text, seconds = 5) {
  byId("toast").textContent = text;
  byId("toast").hidden = false;
  clearTimeout(toastTimer);
  toastTimer = setTimeout(() => (byId("toast").hidden = true), 1000 * seconds);
}

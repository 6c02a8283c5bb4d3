// Making elements. Strings become text nodes, so no name is ever read as markup.

function element(tag, attributes = {}, ...children) {
  const made = document.createElement(tag);
  for (const [name, value] of Object.entries(attributes)) made.setAttribute(name, value);
  made.append(...children);
  return made;
}

function button(text, onClick, attributes = {}) {
  const made = element("button", { type: "button", ...attributes }, text);
  made.addEventListener("click", onClick);
  return made;
}

// A labelled drop-down list. onChange gets the position of the chosen name.
function chooser(label, names, chosen, onChange) {
  const options = names.map((name, place) => new Option(name, place));
  const select = element("select", { "aria-label": label }, ...options);
  select.value = chosen;
  select.addEventListener("change", () => onChange(Number(select.value)));
  return { select, label: element("label", {}, label, select) };
}

function clamp(value, low, high) {
  return Math.max(low, Math.min(high, value));
}

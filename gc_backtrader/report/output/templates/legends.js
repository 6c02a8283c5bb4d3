// The line over each panel. Its title folds the panel, and each entry hides or shows a series.

// What the reader has hidden, by name. A series is hidden in every panel that has it.
class Visibility {
  constructor(onChange) {
    this.hidden = new Set();
    this.onChange = onChange;
  }

  isShown(id) {
    return !this.hidden.has(id);
  }

  isUnfolded(panel) {
    return this.isShown(`panel ${panel.title}`);
  }

  // A button whose ARIA attribute says whether its target is shown.
  toggler(id, attribute, ...content) {
    const toggle = () => {
      if (!this.hidden.delete(id)) this.hidden.add(id);
      this.onChange();
    };
    const made = button("", toggle, { [attribute]: this.isShown(id), "data-toggles": id });
    made.append(...content);
    return made;
  }
}

function idOf(entry) {
  return entry.id ?? entry.name;
}

function legendOf(panel, entries, remarks, visibility) {
  const title = visibility.toggler(`panel ${panel.title}`, "aria-expanded", element("strong", {}, panel.title));
  const buttons = entries.map((entry) =>
    visibility.toggler(idOf(entry), "aria-pressed", keyOf(entry), [entry.name, entry.figure].filter(Boolean).join(" ")));
  return element("div", { class: "legend" }, title, ...buttons, element("em", {}, remarks.filter(Boolean).join("; ")));
}

// Legends are made anew for each drawing, and the keyboard must not lose its place.
function replaceLegends(holder, legends) {
  const focused = holder.contains(document.activeElement) ? document.activeElement.dataset.toggles : null;
  holder.replaceChildren(...legends);
  const same = [...holder.querySelectorAll("button")].find((toggler) => toggler.dataset.toggles === focused);
  same?.focus({ preventScroll: true });
}

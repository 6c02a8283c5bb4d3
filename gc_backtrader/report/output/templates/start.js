// Bringing the page to life.

function startChart(section) {
  const starters = { backtest: startBacktest, curves: startCurves, heatMap: startHeatMap };
  return starters[section.dataset.kind](section);
}

// Within a notebook's frame, following such a link would load the notebook itself.
for (const link of document.querySelectorAll("a[href^='#']")) {
  link.addEventListener("click", (event) => {
    event.preventDefault();
    document.querySelector(link.getAttribute("href")).scrollIntoView();
  });
}

for (const table of document.querySelectorAll("table")) {
  if (!table.closest(".fallback")) enhanceTable(table);
}

Promise.all([...document.querySelectorAll(".live")].map(startChart)).catch((error) => {
  document.documentElement.classList.remove("scripted"); // back to the stills
  throw error;
});

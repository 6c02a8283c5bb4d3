// Starts the page's tables and charts.

async function startCharts(sections) {
  const starters = {
    backtest: startBacktest,
    curves: startCurves,
    rolling: startRolling,
    histogram: startHistogram,
    heatMap: startHeatMap,
  };
  await loadPlotly();
  // In order, so that the first screen is drawn first.
  for (const section of sections) await starters[section.dataset.kind](section);
}

// Long findings would push the chart off the first screen, so they unfold on request.
function clampFindings(findings) {
  findings.classList.add("clamped");
  const more = button("Read all", () => {
    findings.classList.remove("clamped");
    more.hidden = true;
  }, { class: "link" });
  const offerIfCut = () => {
    more.hidden = findings.scrollHeight <= findings.clientHeight + 1;
  };
  findings.after(more);
  offerIfCut();
  window.addEventListener("resize", offerIfCut);
}

// Within a notebook's frame, following such a link would load the notebook itself.
for (const link of document.querySelectorAll("a[href^='#']")) {
  link.addEventListener("click", (event) => {
    event.preventDefault();
    document.querySelector(link.getAttribute("href")).scrollIntoView();
  });
}

document.querySelectorAll(".further").forEach(clampFindings);

for (const table of document.querySelectorAll("table")) {
  if (!table.closest(".fallback")) enhanceTable(table);
}

if (document.querySelector(".live")) {
  startCharts(document.querySelectorAll(".live")).catch((error) => {
    document.documentElement.classList.remove("scripted"); // back to the stills
    throw error;
  });
}

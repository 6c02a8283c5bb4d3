// Runs before the body, so that the stills never flash up ahead of the charts.
document.documentElement.classList.add("scripted");

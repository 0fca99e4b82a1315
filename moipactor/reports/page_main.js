// Builds the page. The tables come first and need no plot, so they work where WebGL does not.

function showHeader({ status, count, notes }) {
  Object.assign(byId("status"), { textContent: status, className: status });
  byId("count").textContent = count;
  byId("notes").append(...notes.map((note) => element("li", {}, note)));
}

function showPlots(front) {
  const webGL = hasWebGL();
  new Scatter(front, webGL);
  if (front.objectives.length === 2) return;
  if (webGL) new Parallel(front);
  else byId("parallel-hint").textContent = "This plot needs WebGL. Filter under Objectives instead.";
}

function main() {
  const front = new Front(JSON.parse(byId("data").textContent));
  const plotted = front.points.length > 0 && front.objectives.length > 1;
  document.querySelector("main").classList.toggle("no-plots", !plotted);
  document.querySelector("main").classList.toggle("no-points", front.points.length === 0);
  document.querySelector("main").classList.toggle("one-plot", plotted && front.objectives.length === 2);
  showHeader(front.data);
  new ObjectiveTable(front);
  new PointTable(front);
  if (front.points.length) new ChosenCard(front);
  // Starting WebGL may take seconds, so the tables are painted first.
  if (plotted) requestAnimationFrame(() => setTimeout(showPlots, 0, front));
}

main();

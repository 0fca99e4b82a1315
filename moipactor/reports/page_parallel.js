// The parallel coordinates, which share the scatter's colours and its care with names.

class Parallel {
  static MARGIN = { l: 70, r: 60, t: 56, b: 30 };

  constructor(front) {
    this.front = front;
    this.plot = byId("parallel");
    this.order = front.objectives;
    front.addEventListener("filter", () => setTimeout(() => this.draw()));
    front.addEventListener("choose", () => this.drawChosen());
    byId("axis-colour").addEventListener("change", () => this.draw());
    onResize(this.plot, () => this.draw());
    this.start();
  }

  start() {
    Plotly.purge(this.plot);
    this.draw().then(() => this.plot.on("plotly_restyle", ([change]) => this.follow(change)));
  }

  // Plotly reports both a brushed axis and a moved one as a restyle.
  follow(change) {
    const { dimensions } = this.plot.data[0];
    const brushed = /^dimensions\[(\d+)\]\.constraintrange/.exec(Object.keys(change)[0])?.[1];
    if (brushed === undefined) {
      this.order = dimensions.map(({ name }) => this.front.objectives[name]);
      // Until it is drawn afresh, plotly numbers its brushes by the old order.
      setTimeout(() => this.start());
      return;
    }
    const objective = this.order[brushed];
    const ends = dimensions[brushed].constraintrange?.flat() ?? [];
    const [low, high] = [Math.min(...ends), Math.max(...ends)];
    const limits = low < high ? roundedOutwards(low, high, objective) : [-Infinity, Infinity];
    this.front.filter([[objective, ...limits]], this);
  }

  dimension(objective, points, room) {
    const range = extent(objective);
    // A brush must be finite, and plotly ignores one without width.
    const [low, high] = [Math.min(...range), Math.max(...range)];
    const span = high - low;
    const clamp = (limit) => Math.max(low - span / 50, Math.min(high + span / 50, limit));
    const [from, to] = [objective.atLeast, objective.atMost].map(clamp);
    const brush = [from - span / 1e5, Math.max(from, to) + span / 1e5];
    return {
      name: String(objective.index),
      // Plotly tells axes apart by label, and shortened names may be equal.
      label: plotText(objective.name, room) + "\u200b".repeat(objective.index),
      values: points.map((point) => objective.values[point]),
      range,
      // Plotly labels the two ends in this format too, and they may have many digits.
      tickformat: `,.${objective.places + Number(span < 10)}~f`,
      multiselect: false,
      constraintrange: isFiltered(objective) ? brush : undefined,
    };
  }

  // A sample of the points that pass the filters, and a smaller one of the others as a backdrop.
  lines() {
    const { samplingOrder, mostLines } = this.front.data;
    const passing = new Set(this.front.shown);
    const first = (passes, count) => samplingOrder.filter((p) => passing.has(p) === passes).slice(0, count);
    const sample = passing.size > mostLines ? `${mostLines} of ${counted(this.front.shown)} lines, best` : "Best";
    byId("parallel-hint").textContent = `${sample} at the top. Drag along an axis to filter.`;
    return [...first(true, mostLines), ...first(false, mostLines / 2)];
  }

  // Plotly puts the line with the highest colour value in front, so that value grows with merit.
  colouring(points) {
    const { objectives } = this.front;
    const objective = objectives[byId("axis-colour").value] ?? objectives[0];
    const [worst, best] = extent(objective);
    const color = points.map((point) => (objective.values[point] - worst) / (best - worst));
    return { color, cmin: 0, cmax: 1, colorscale: BEST_TO_WORST, reversescale: true };
  }

  draw() {
    const { objectives } = this.front;
    const points = this.lines();
    const { clientWidth: width, clientHeight: height } = this.plot.parentElement;
    const room = Math.max(4, Math.min(16, Math.floor(width / objectives.length / 7.5)));
    const trace = {
      type: "parcoords",
      dimensions: this.order.map((objective) => this.dimension(objective, points, room)),
      line: this.colouring(points),
      unselected: { line: { color: "#d3d8df", opacity: 0.35 } },
      labelfont: FONT,
      tickfont: { ...FONT, size: 10 },
      rangefont: { ...FONT, size: 10, color: theme("faint") },
    };
    const layout = { width, height, margin: { ...Parallel.MARGIN }, font: FONT };
    this.drawChosen();
    return Plotly.react(this.plot, [trace], layout, { displayModeBar: false });
  }

  // Plotly cannot stress a line, so the chosen one and the one kept for comparing lie over the plot.
  drawChosen() {
    const { l, r, t, b } = Parallel.MARGIN;
    const { clientWidth: width, clientHeight: height } = this.plot.parentElement;
    for (const role of ["kept", "chosen"]) {
      const point = this.front[role];
      const corners = (point === null ? [] : this.order).map((objective, place) => {
        const [worst, best] = extent(objective);
        const down = (objective.values[point] - best) / (worst - best);
        const across = place / (this.order.length - 1);
        return `${l + across * (width - l - r)},${t + 2 + down * (height - t - b - 4)}`;
      });
      for (const line of byId(`${role}-line`).children) line.setAttribute("points", corners.join(" "));
    }
  }
}

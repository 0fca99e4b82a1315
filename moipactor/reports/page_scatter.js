// The scatter. Plotly reads tags in its labels, so every name passes through
// `plotText` or `sceneText` first.

const theme = (name) => getComputedStyle(document.body).getPropertyValue(`--${name}`).trim();
const FONT = { family: "system-ui, sans-serif", size: 12, color: theme("ink") };
const TICKS = ",.15~g";
const BEST_TO_WORST = [[0, "#2c2a72"], [0.35, "#26749b"], [0.7, "#3fb68b"], [1, "#d5d63a"]];
const SVG_LIMIT = 1500; // Beyond this many points, WebGL is quicker.
const SCENE_LIMIT = 10000;
const SCENE_SHAPE = 1.25; // The width, in heights, that the scene and its labels need.

function hasWebGL() {
  return Boolean(document.createElement("canvas").getContext("webgl"));
}

function onResize(plot, draw) {
  const box = plot.parentElement;
  const fits = () => plot.layout.width === box.clientWidth && plot.layout.height === box.clientHeight;
  new ResizeObserver(() => fits() || draw()).observe(box);
}

function shortened(name, length) {
  const letters = [...name];
  return letters.length > length ? `${letters.slice(0, length - 1).join("")}…` : name;
}

function plotText(name, length = 40) {
  return shortened(name, length).replace(/[&<>%$]/g, (sign) => `&#${sign.charCodeAt(0)};`);
}

// A 3D scene knows some tags but no entities, so it gets look-alike brackets.
function sceneText(name) {
  return shortened(name, 18).replaceAll("<", "‹").replaceAll(">", "›");
}

// Returns [worst, best], widened where all the points agree.
function extent({ values, worst, best, sense }) {
  const pad = values[worst] !== values[best] ? 0 : sense === "min" ? 1 : -1;
  return [values[worst] + pad, values[best] - pad];
}

// Drops the digits of a dragged range that are finer than a pixel.
function roundedOutwards(low, high, objective) {
  const [worst, best] = extent(objective);
  const step = 10 ** Math.floor(Math.log10(Math.abs(worst - best) / 500));
  const ends = [Math.floor(low / step), Math.ceil(high / step)];
  return ends.map((steps) => Number((steps * step).toPrecision(15)));
}

function colouring(objective, points) {
  if (!objective) return { color: theme("accent") };
  return {
    color: points.map((point) => objective.values[point]),
    colorscale: BEST_TO_WORST,
    reversescale: objective.sense === "max",
    cmin: Math.min(...extent(objective)),
    cmax: Math.max(...extent(objective)),
  };
}

class Scatter {
  constructor(front, webGL) {
    this.front = front;
    this.webGL = webGL;
    this.plot = byId("scatter");
    const names = front.objectives.map((o) => plotText(o.name));
    this.labels = front.points.map((point) => {
      const lines = front.objectives.map((o) => `${names[o.index]}: ${front.text(point, o)}`);
      return [`<b>${front.title(point)}</b>`, ...lines].join("<br>");
    });
    const count = front.objectives.length;
    const third = count > 2 ? 2 : "";
    // Only a flat plot can show the band, and a crowded scene is slow to draw and hard to read.
    // With more objectives than axes the points fill the scene, and hide the chosen one.
    const flat = !webGL || count > 3 || "0,1" in front.data.bands || front.points.length > SCENE_LIMIT;
    const defaults = { x: 0, y: 1, z: flat ? "" : third, colour: third };
    for (const [axis, value] of Object.entries(defaults)) {
      const select = byId(`axis-${axis}`);
      if (axis === "z" || axis === "colour") select.add(new Option("none", ""));
      for (const o of front.objectives) select.add(new Option(o.name, o.index));
      select.value = value;
      select.parentElement.hidden = axis === "z" ? !webGL || count < 3 : value === "";
      select.addEventListener("change", () => this.draw());
    }
    front.addEventListener("filter", () => this.draw());
    front.addEventListener("choose", () => this.draw());
    byId("key-proven").hidden = front.allProven || !front.data.proven.includes(1);
    byId("key-unproven").hidden = front.allProven;
    onResize(this.plot, () => this.draw());
    this.draw().then(() => this.listen());
  }

  objective(axis) {
    return this.front.objectives[byId(`axis-${axis}`).value];
  }

  // In 3D, plotly's own click event also fires while the scene is being turned. So a click is a
  // press and a release in one place, over the point that plotly last reported.
  listen() {
    let hovered = null;
    let pressed = null;
    this.plot.on("plotly_hover", ({ points }) => (hovered = points[0].customdata ?? null));
    this.plot.on("plotly_unhover", () => (hovered = null));
    this.plot.on("plotly_click", ({ points }) => {
      if (!this.objective("z")) this.front.choose(points[0].customdata);
    });
    this.plot.addEventListener("pointerdown", (event) => (pressed = event), true);
    this.plot.addEventListener("pointerup", ({ x, y }) => {
      const still = pressed && Math.hypot(x - pressed.x, y - pressed.y) < 4;
      if (still && hovered !== null && this.objective("z")) this.front.choose(hovered);
    }, true);
  }

  trace(points, marker, more = { hoverinfo: "skip" }) {
    const large = this.webGL && this.front.points.length > SVG_LIMIT;
    const type = this.objective("z") ? "scatter3d" : large ? "scattergl" : "scatter";
    const [x, y, z] = ["x", "y", "z"].map((axis) => {
      const objective = this.objective(axis);
      return objective && points.map((point) => objective.values[point]);
    });
    return { type, mode: "markers", x, y, z, marker, customdata: points, ...more };
  }

  traces() {
    const { points, shown, chosen, kept, data } = this.front;
    const scale = this.objective("z") ? 0.6 : 1;
    const size = scale * Math.max(3, Math.min(10, 15 - 3 * Math.log10(points.length)));
    const colour = this.objective("colour");
    const dots = (proven) => {
      const some = shown.filter((point) => data.proven[point] === proven);
      const marker = { size, ...colouring(colour, some), symbol: proven ? "circle" : "circle-open" };
      if (colour && proven === data.proven[shown[0]]) {
        const title = { text: `${plotText(colour.name)} (${colour.sense})`, side: "right" };
        marker.colorbar = { title, thickness: 10, len: 0.7, outlinewidth: 0, tickformat: TICKS };
        // A scene needs all of the width.
        const below = { orientation: "h", y: 0, yref: "container", yanchor: "bottom", title: { ...title, side: "top" } };
        if (this.objective("z")) Object.assign(marker.colorbar, below);
      }
      marker.showscale = "colorbar" in marker;
      return this.trace(some, marker, { hoverinfo: "text", text: some.map((p) => this.labels[p]) });
    };
    const passing = new Set(shown);
    const mark = (point, color) => {
      const marker = { size: scale * 15, color, symbol: "diamond", line: { color: "white", width: 2 } };
      return this.trace(point === null ? [] : [point], marker);
    };
    return [
      this.trace(points.filter((point) => !passing.has(point)), { size: size * 0.7, color: "#d3d8df" }),
      dots(0),
      dots(1),
      mark(kept, theme("ink")),
      mark(chosen, theme("chosen")),
      ...this.band(),
    ];
  }

  band() {
    const [across, up] = ["x", "y"].map((axis) => this.objective(axis).index);
    const { bands } = this.front.data;
    const polygon = !this.objective("z") && (bands[`${across},${up}`] ?? bands[`${up},${across}`]?.toReversed());
    byId("key-band").hidden = !polygon;
    if (!polygon) return [];
    const [x, y] = polygon;
    return [{ x, y, mode: "none", fill: "toself", fillcolor: theme("band"), hoverinfo: "skip", zorder: -1 }];
  }

  layout() {
    const [x, y, z] = ["x", "y", "z"].map((axis) => this.objective(axis));
    const axis = (objective, escape) => ({
      title: { text: `${escape(objective.name)} (${objective.sense})`, standoff: 12 },
      tickformat: TICKS,
      gridcolor: theme("rule"),
      zeroline: false,
      automargin: true,
    });
    const common = {
      width: this.plot.parentElement.clientWidth,
      height: this.plot.parentElement.clientHeight,
      font: FONT,
      showlegend: false,
      hovermode: "closest",
      hoverlabel: { bgcolor: "white", bordercolor: theme("faint"), font: FONT, align: "left" },
      uirevision: [x, y, z].map((objective) => objective?.index).join(),
    };
    if (!z) {
      const margin = { l: 84, r: 24, t: 24, b: 60 };
      return { ...common, margin, xaxis: axis(x, plotText), yaxis: axis(y, plotText) };
    }
    const [xaxis, yaxis, zaxis] = [x, y, z].map((objective) => ({
      ...axis(objective, sceneText),
      nticks: 6,
      tickfont: { size: 10, color: theme("faint") },
      showbackground: true,
      backgroundcolor: "#f8f9fb",
      showspikes: false,
    }));
    // The camera starts on the side of the ideal point, which the front bulges towards.
    const side = (objective) => (objective.sense === "max" ? 1 : -1);
    const eye = { x: 1.85 * side(x), y: 1.4 * side(y), z: 0.75 };
    // Plotly's record of the camera lags behind the wheel, so a redraw asks the scene itself.
    const same = this.plot.layout?.uirevision === common.uirevision;
    const current = same && this.plot._fullLayout?.scene?._scene?.getCamera?.();
    const camera = current || { eye, center: { x: 0, y: 0, z: -0.15 } };
    // Plotly fits a scene to its height alone, so a narrow one is seen from further away.
    const distance = Math.max(1, (SCENE_SHAPE * common.height) / common.width);
    const retreat = distance / (current ? this.distance : 1);
    for (const k of ["x", "y", "z"]) camera.eye[k] = camera.center[k] + retreat * (camera.eye[k] - camera.center[k]);
    this.distance = distance;
    const scene = { xaxis, yaxis, zaxis, camera, aspectmode: "cube" };
    return { ...common, margin: { l: 0, r: 0, t: 0, b: this.objective("colour") ? 50 : 0 }, scene };
  }

  draw() {
    const buttons = this.objective("z") ? ["resetCameraLastSave3d"] : ["zoom2d", "pan2d", "autoScale2d"];
    const config = { displaylogo: false, modeBarButtons: [[...buttons, "toImage"]] };
    return Plotly.react(this.plot, this.traces(), this.layout(), config);
  }
}

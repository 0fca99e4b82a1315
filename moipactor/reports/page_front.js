// The front, and what the reader has done to it. Views change it only through these methods, and
// redraw on its "filter" and "choose" events. A point is its position among the plans.

class Front extends EventTarget {
  constructor(data) {
    super();
    this.data = data;
    this.points = data.values.map((_, point) => point);
    this.objectives = data.names.map((name, index) => {
      const sense = data.senses[index];
      const values = data.values.map((row) => Number(row[index]));
      const lowest = this.points.reduce((a, b) => (values[b] < values[a] ? b : a), 0);
      const highest = this.points.reduce((a, b) => (values[b] > values[a] ? b : a), 0);
      const [best, worst] = sense === "min" ? [lowest, highest] : [highest, lowest];
      const places = Math.min(data.places[index], 20);
      const { format } = new Intl.NumberFormat("en", { minimumFractionDigits: places, maximumFractionDigits: places });
      return { index, name, sense, values, places, format, best, worst, atLeast: -Infinity, atMost: Infinity };
    });
    this.shown = this.points;
    this.chosen = data.compromise;
    this.kept = null;
    this.allProven = data.proven.every(Boolean);
    this.noun = this.allProven ? "Point" : "Plan";
  }

  // Takes a list of [objective, atLeast, atMost]; `source` is the view that already shows them.
  filter(limits, source) {
    for (const [objective, atLeast, atMost] of limits) Object.assign(objective, { atLeast, atMost });
    this.shown = this.points.filter((point) =>
      this.objectives.every((o) => o.atLeast <= o.values[point] && o.values[point] <= o.atMost),
    );
    this.dispatchEvent(new CustomEvent("filter", { detail: source }));
  }

  choose(point) {
    if (point === this.chosen) return;
    this.chosen = point;
    this.dispatchEvent(new Event("choose"));
  }

  // Keeps a point to compare the chosen ones with, or none.
  keep(point) {
    this.kept = point;
    this.dispatchEvent(new Event("choose"));
  }

  title(point) {
    return `${this.noun} ${point}`;
  }

  text(point, objective) {
    return this.points.length ? objective.format(this.data.values[point][objective.index]) : "";
  }

  // Returns the non-zero values by variable number, replaying changes from the last full solution.
  solution(point) {
    const { solutions } = this.data;
    let first = point;
    while (solutions[first].startsWith("+")) first--;
    const values = new Map();
    for (const text of solutions.slice(first, point + 1)) {
      for (const entry of text.replace(/^\+/, "").split(" ").filter(Boolean)) {
        const [variable, value = "1"] = entry.split(":");
        if (value === "0") values.delete(Number(variable));
        else values.set(Number(variable), value);
      }
    }
    return new Map([...values].sort(([a], [b]) => a - b));
  }
}

function isFiltered(objective) {
  return objective.atLeast > -Infinity || objective.atMost < Infinity;
}

function counted({ length }) {
  return length.toLocaleString("en");
}

function byId(id) {
  return document.getElementById(id);
}

// Strings among the children become text nodes, so a name can never be read as markup.
function element(tag, properties, ...children) {
  const made = Object.assign(document.createElement(tag), properties);
  made.append(...children);
  return made;
}

function tableRow(cells) {
  return element("tr", {}, ...cells.map((cell) => element("td", {}, cell)));
}

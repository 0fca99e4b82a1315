// Two tables: the objectives with their filters, and the points.

class ObjectiveTable {
  constructor(front) {
    this.front = front;
    this.inputs = front.objectives.map((objective) => this.addRow(objective));
    byId("clear").addEventListener("click", () =>
      front.filter(front.objectives.map((objective) => [objective, -Infinity, Infinity])),
    );
    front.addEventListener("filter", ({ detail }) => this.draw(detail));
    this.draw();
  }

  addRow(objective) {
    const inputs = ["at least", "at most"].map((side) =>
      element("input", { type: "number", step: "any", ariaLabel: `${objective.name} ${side}` }),
    );
    const limit = (input, none) => (input.value === "" ? none : input.valueAsNumber);
    const apply = () =>
      this.front.filter([[objective, limit(inputs[0], -Infinity), limit(inputs[1], Infinity)]], this);
    for (const input of inputs) input.addEventListener("change", apply);
    const ends = [objective.best, objective.worst].map((point) => this.front.text(point, objective));
    byId("objectives").tBodies[0].append(tableRow([objective.name, objective.sense, ...ends, ...inputs]));
    return inputs;
  }

  draw(source) {
    byId("clear").disabled = !this.front.objectives.some(isFiltered);
    if (source === this) return;
    for (const { index, atLeast, atMost } of this.front.objectives) {
      [atLeast, atMost].forEach((limit, side) => {
        this.inputs[index][side].value = Number.isFinite(limit) ? limit : "";
      });
    }
  }
}

// Only the rows in view exist, between two spacers, so any number of points scrolls smoothly.
class PointTable {
  constructor(front) {
    this.front = front;
    this.scroller = byId("points-scroll");
    this.table = byId("points");
    this.rowHeight = parseFloat(theme("row-height"));
    this.columns = [{ name: front.noun, values: front.points }, ...front.objectives];
    if (!front.allProven) this.columns.push({ name: "Proven", values: front.data.proven, sense: "max" });
    byId("points-title").textContent = `${front.noun}s`;
    this.sorted = this.columns[0];
    this.direction = 1;
    for (const column of this.columns) {
      const button = element("button", { type: "button", title: column.name }, column.name);
      this.table.tHead.rows[0].append(element("th", { onclick: () => this.sortBy(column) }, button));
    }
    this.table.tBodies[0].addEventListener("click", ({ target }) => {
      const row = target.closest("[data-point]");
      if (row) front.choose(Number(row.dataset.point));
    });
    this.scroller.addEventListener("keydown", (event) => this.step(event));
    this.scroller.addEventListener("scroll", () => this.draw());
    new ResizeObserver(() => this.draw()).observe(this.scroller);
    front.addEventListener("filter", () => this.arrange());
    front.addEventListener("choose", () => this.reveal());
    this.arrange();
    this.reveal();
  }

  // The first click on an objective puts its best values first.
  sortBy(column) {
    this.direction = column === this.sorted ? -this.direction : column.sense === "max" ? -1 : 1;
    this.sorted = column;
    this.arrange();
  }

  arrange() {
    const { shown, points } = this.front;
    const { values } = this.sorted;
    this.rows = [...shown].sort((a, b) => this.direction * (values[a] - values[b]));
    this.columns.forEach((column, place) => {
      const order = this.direction > 0 ? "ascending" : "descending";
      this.table.tHead.rows[0].cells[place].ariaSort = column === this.sorted ? order : null;
    });
    byId("shown").textContent = `${counted(shown)} of ${counted(points)} shown`;
    this.scroller.scrollTop = 0;
    this.draw();
  }

  step(event) {
    const move = { ArrowDown: 1, ArrowUp: -1 }[event.key];
    if (!move) return;
    event.preventDefault();
    const next = this.rows[this.rows.indexOf(this.front.chosen) + move];
    if (next !== undefined) this.front.choose(next);
  }

  reveal() {
    const top = this.rows.indexOf(this.front.chosen) * this.rowHeight;
    const lowest = top + 2 * this.rowHeight - this.scroller.clientHeight;
    const { scrollTop } = this.scroller;
    const nearest = Math.min(top, Math.max(lowest, scrollTop));
    // A step moves the table as little as it can. After a jump, both neighbours should show.
    this.scroller.scrollTop = Math.abs(nearest - scrollTop) > this.rowHeight ? (top + lowest) / 2 : nearest;
    this.draw();
  }

  draw() {
    const { front, rows, rowHeight } = this;
    const first = Math.max(0, Math.floor(this.scroller.scrollTop / rowHeight) - 10);
    const last = Math.min(rows.length, first + Math.ceil(innerHeight / rowHeight) + 20);
    const spacer = (count) => element("tr", { style: `height: ${count * rowHeight}px` });
    const inView = rows.slice(first, last).map((point) => {
      const proof = front.allProven ? [] : [front.data.proven[point] ? "yes" : "no"];
      const row = tableRow([String(point), ...front.objectives.map((o) => front.text(point, o)), ...proof]);
      row.dataset.point = point;
      row.classList.toggle("chosen", point === front.chosen);
      row.classList.toggle("kept", point === front.kept);
      return row;
    });
    this.table.tBodies[0].replaceChildren(spacer(first), ...inView, spacer(rows.length - last));
  }
}

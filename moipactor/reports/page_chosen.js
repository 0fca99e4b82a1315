// The chosen point's values and variables, alone or beside those of the point kept for comparing.

class ChosenCard {
  constructor(front) {
    this.front = front;
    byId("compromise").addEventListener("click", () => front.choose(front.data.compromise));
    byId("compare").addEventListener("click", () => front.keep(front.kept === null ? front.chosen : null));
    byId("compare").hidden = byId("compromise").hidden = front.points.length < 2;
    front.addEventListener("choose", () => this.draw());
    this.draw();
  }

  draw() {
    const { front } = this;
    const { chosen, kept } = front;
    byId("chosen-title").textContent = front.title(chosen);
    byId("compromise").disabled = chosen === front.data.compromise;
    byId("compare").textContent = kept === null ? "Compare" : "Stop comparing";
    const remarks = [
      chosen === front.data.compromise && front.points.length > 1 && "The balanced compromise.",
      !front.allProven && (front.data.proven[chosen] ? "Proven non-dominated." : "Not proven non-dominated."),
      kept === chosen && "Now click another to compare it with this one.",
    ];
    byId("chosen-hint").textContent = remarks.filter(Boolean).join(" ");
    if (kept === null || kept === chosen) this.drawOne(chosen);
    else this.drawTwo(kept, chosen);
  }

  drawOne(point) {
    const { front } = this;
    fillTable("chosen-values", ["Objective", "Value"], front.objectives.map((o) => [o.name, front.text(point, o)]));
    const rows = [...front.solution(point)].map(([j, value]) => [front.data.variables[j], variableText(value)]);
    fillTable("solution", ["Variable", "Value"], rows);
    byId("solution-hint").textContent = "Variables not listed are zero.";
  }

  drawTwo(from, to) {
    const { front } = this;
    const titles = [front.title(from), front.title(to)];
    const values = front.objectives.map((o) => [o.name, front.text(from, o), front.text(to, o), change(o, from, to)]);
    fillTable("chosen-values", ["Objective", ...titles, "Change"], values);
    const [before, after] = [front.solution(from), front.solution(to)];
    const used = [...new Set([...before.keys(), ...after.keys()])].sort((a, b) => a - b);
    const rows = used
      .filter((j) => before.get(j) !== after.get(j))
      .map((j) => [front.data.variables[j], ...[before, after].map((x) => variableText(x.get(j) ?? "0"))]);
    fillTable("solution", ["Variable", ...titles], rows);
    const count = rows.length === 1 ? "1 variable differs" : `${counted(rows)} variables differ`;
    byId("solution-hint").textContent = `${count}; the others are the same in both.`;
  }
}

function change(objective, from, to) {
  const amount = objective.values[to] - objective.values[from];
  if (amount === 0) return "same";
  const className = amount > 0 === (objective.sense === "max") ? "better" : "worse";
  const text = `${amount > 0 ? "+" : "−"}${objective.format(Math.abs(amount))}`;
  return element("span", { className }, text, element("small", {}, ` ${className}`));
}

const VARIABLE_FORMAT = new Intl.NumberFormat("en", { maximumFractionDigits: 4, maximumSignificantDigits: 4, roundingPriority: "morePrecision" });

function variableText(value) {
  return VARIABLE_FORMAT.format(value);
}

// Unseen zeros after the shorter numbers of a column bring its decimal points into line.
function fillTable(id, headings, rows) {
  const fraction = (cell) => (typeof cell === "string" ? (/\.\d+$/.exec(cell)?.[0].length ?? 0) : 0);
  const widths = headings.map((_, k) => rows.reduce((most, row) => Math.max(most, fraction(row[k])), 0));
  const table = byId(id);
  table.tHead.rows[0].replaceChildren(...headings.map((heading) => element("th", {}, heading)));
  table.tBodies[0].replaceChildren();
  for (const cells of rows) {
    const row = table.tBodies[0].appendChild(tableRow(cells));
    for (let k = 1; k < cells.length; k++) {
      row.cells[k].dataset.padding = ".".padEnd(widths[k], "0").slice(fraction(cells[k]), widths[k]);
    }
  }
}

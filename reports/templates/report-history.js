function addHistoryPlot(panel) {
  const { problems } = JSON.parse(document.getElementById("history-data").textContent);
  const plot = document.getElementById("history-plot");
  const picker = document.getElementById("history-problem");
  const logAxis = document.getElementById("history-log");
  const legend = panel.querySelectorAll(".legend label");
  const [LEFT, RIGHT, TOP, BOTTOM] = [64, 740, 12, 356];

  function add(tag, attributes, text = "") {
    const element = document.createElementNS(plot.namespaceURI, tag);
    for (const [name, value] of Object.entries(attributes)) element.setAttribute(name, value);
    element.textContent = text;
    return plot.appendChild(element);
  }

  function powerOfTen(exponent) {
    if (exponent === 0) return "1";
    return "10" + String(exponent).replace(/./g, (sign) => "⁰¹²³⁴⁵⁶⁷⁸⁹"[sign] ?? "⁻");
  }

  function iterationTicks(last) {
    const round = [];
    for (let power = 1; power <= last; power *= 10) round.push(power, 2 * power, 5 * power);
    if (logAxis.checked) return round.filter((tick) => tick <= last);
    const step = round.find((size) => last / size <= 10);
    return Array.from({ length: Math.floor(last / step) }, (_, place) => (place + 1) * step);
  }

  function draw() {
    const curves = problems[picker.selectedIndex].curves
      .filter((curve) => legend[curve.solver].querySelector("input").checked)
      .map((curve) => ({
        ...curve,
        points: curve.centilogs.map((value, k) => [curve.iterations?.[k] ?? k + 1, value / 100]),
      }));
    // On a linear axis, one run to the iteration limit would squeeze all that converge.
    const longestSolved = Math.max(...curves.filter((curve) => curve.solved).map((curve) => curve.points.at(-1)[0]));
    if (!logAxis.checked && longestSolved > 0) {
      const end = Math.ceil(1.2 * longestSolved);
      for (const curve of curves) curve.points = curve.points.filter(([k], place) => k <= end || place === 0);
    }
    let [last, low, high] = [2, -1, 0];
    for (const [k, value] of curves.flatMap((curve) => curve.points)) {
      last = Math.max(last, k);
      low = Math.min(low, Math.floor(value));
      high = Math.max(high, Math.ceil(value));
    }
    const along = logAxis.checked ? (k) => Math.log(k) / Math.log(last) : (k) => (k - 1) / (last - 1);
    const x = (k) => LEFT + (RIGHT - LEFT) * along(k);
    const y = (value) => BOTTOM - ((BOTTOM - TOP) * (value - low)) / (high - low);

    plot.replaceChildren();
    for (const k of iterationTicks(last)) {
      add("path", { d: `M${x(k)} ${TOP}V${BOTTOM}`, stroke: "#e4e4e4" });
      add("text", { x: x(k), y: BOTTOM + 17, "text-anchor": "middle" }, k);
    }
    const step = Math.ceil((high - low) / 9);
    for (let value = Math.ceil(low / step) * step; value <= high; value += step) {
      add("path", { d: `M${LEFT} ${y(value)}H${RIGHT}`, stroke: "#e4e4e4" });
      add("text", { x: LEFT - 7, y: y(value) + 4, "text-anchor": "end" }, powerOfTen(value));
    }
    add("path", { d: `M${LEFT} ${TOP}V${BOTTOM}H${RIGHT}`, stroke: "#555", fill: "none" });
    add("text", { x: (LEFT + RIGHT) / 2, y: BOTTOM + 38, "text-anchor": "middle" }, "iteration");
    const sideways = `translate(13 ${(TOP + BOTTOM) / 2}) rotate(-90)`;
    add("text", { transform: sideways, "text-anchor": "middle" }, "KKT error");

    // The legend's keys are the one source of each solver's colour, dashes and marker.
    for (const curve of curves) {
      const key = legend[curve.solver].querySelector("svg");
      const group = add("g", { class: "curve", stroke: key.getAttribute("stroke"), fill: "none" });
      const [line, marker] = Array.from(key.children, (part) => part.cloneNode());
      const corners = curve.points.map(([k, value]) => `${x(k)} ${y(value)}`);
      line.setAttribute("d", "M" + corners.join("L"));
      marker.setAttribute("transform", `translate(${corners.at(-1)})`);
      group.append(add("title", {}, legend[curve.solver].textContent), line);
      if (curve.solved) group.append(marker);
    }
  }

  for (const problem of problems) picker.add(new Option(problem.name));
  panel.addEventListener("change", draw);
  panel.hidden = false;
  draw();
}

document.querySelectorAll("#history").forEach(addHistoryPlot);

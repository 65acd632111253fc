// Draws the curves of the station that is clicked. Users' text is only ever set as text.
(() => {
  const data = JSON.parse(document.getElementById("station-data").textContent);
  const plot = document.getElementById("station-plot");
  const dots = [...document.querySelectorAll("#station-map circle")];
  const [left, right, top, bottom] = [38, 430, 46, 264];
  const [low, high] = [data.frequency[0], data.frequency.at(-1)];
  const across = (f) => left + ((right - left) * Math.log(f / low)) / Math.log(high / low);

  function add(tag, attributes, text) {
    const element = document.createElementNS(plot.namespaceURI, tag);
    for (const [key, value] of Object.entries(attributes)) element.setAttribute(key, value);
    element.textContent = text ?? "";
    plot.append(element);
  }

  function show(index) {
    const station = data.stations[index];
    dots.forEach((dot, own) => dot.classList.toggle("chosen", own === index));
    document.getElementById("station-name").textContent = station.name;
    document.getElementById("station-text").textContent = station.text;
    plot.replaceChildren();
    const peak = Math.max(2, ...station.curves.flatMap(([, , values]) => values));
    const step = Math.ceil(peak / 5);
    const most = step * Math.ceil(peak / step);
    const up = (value) => bottom - ((bottom - top) * value) / most;
    for (let value = 0; value <= most; value += step) {
      add("line", { x1: left, x2: right, y1: up(value), y2: up(value), stroke: "#ddd" });
      add("text", { x: left - 6, y: up(value) + 4, "text-anchor": "end" }, value);
    }
    for (const f of [0.2, 0.5, 1, 2, 5, 10, 20]) {
      add("line", { x1: across(f), x2: across(f), y1: top, y2: bottom, stroke: "#ddd" });
      add("text", { x: across(f), y: bottom + 15, "text-anchor": "middle" }, f);
    }
    add("text", { x: (left + right) / 2, y: bottom + 32, "text-anchor": "middle" }, data.axis);
    if (station.f0 >= low && station.f0 <= high) {
      const x = across(station.f0);
      add("line", { x1: x, x2: x, y1: top, y2: bottom, stroke: "#000", "stroke-dasharray": "4 3" });
      add("text", { x: x + 4, y: bottom - 5 }, data.peak);
    }
    station.curves.forEach(([label, stroke, values], row) => {
      const known = values.map((value, i) => (value === null ? "" : `${across(data.frequency[i])},${up(value)}`));
      add("polyline", { points: known.join(" "), fill: "none", stroke, "stroke-width": 1.6 });
      add("text", { x: left, y: 12 + 14 * row, fill: stroke }, label);
    });
  }

  dots.forEach((dot, index) => {
    dot.addEventListener("click", () => show(index));
    dot.addEventListener("keydown", (event) => event.key === "Enter" && show(index));
  });
  show(Math.max(0, data.stations.findIndex((station) => station.curves.length)));
})();

const OPTIONS = {responsive: true, displayModeBar: false};
const LAYOUT = {margin: {l: 30, r: 10, t: 25, b: 30}, font: {family: "system-ui, sans-serif", size: 12}, showlegend: false};
const plain = text => text.replace(/&/g, "&amp;").replace(/</g, "&lt;");
const axis = (title, more) => ({title: {text: plain(title), standoff: 6}, exponentformat: "SI", automargin: true, ...more});

for (const section of document.querySelectorAll(".explorer")) {
  const lot = JSON.parse(section.querySelector("script").textContent);
  const part = name => section.querySelector(`div.${name}, select.${name}`);  // Plotly uses some of these classes too
  const all = lot.name.map((_, k) => k), names = Object.keys(lot.columns);
  const good = all.filter(k => lot.status[k] === "good");
  const label = name => lot.columns[name].unit ? `${name} (${lot.columns[name].unit})` : name;
  const pick = (values, rows) => rows.map(k => values[k]);
  const about = rows => ({customdata: rows, text: rows.map(k => `${lot.name[k]}, ${lot.status[k]}`)});
  const open = event => {
    const k = event.points[0].customdata;
    if (lot.has_report[k]) location.href = `devices/${lot.name[k]}/report.html`;
  };

  function draw(element, data, layout, onClick) {
    Plotly.newPlot(element, data, {...LAYOUT, ...layout}, OPTIONS);
    if (onClick) element.on("plotly_click", onClick);
  }

  // Devices whose sites are unknown are laid out in reading order.
  function drawMap(element, rows, name, wafer) {
    const values = lot.columns[name].values, known = rows.every(k => lot.place[k]), side = Math.ceil(Math.sqrt(rows.length));
    const places = rows.map((k, n) => known ? lot.place[k] : [n % side, Math.floor(n / side)]);
    const at = chosen => {
      const own = rows.map((_, n) => n).filter(n => chosen(rows[n]));
      return {x: own.map(n => places[n][0]), y: own.map(n => places[n][1]), ...about(pick(rows, own))};
    };
    const span = Math.max(...[0, 1].map(d => Math.max(...places.map(p => p[d])) - Math.min(...places.map(p => p[d])))) + 1;
    const size = Math.min(60, Math.max(3, 280 / (span + 1)));
    const fitted = at(k => values[k] !== null), usual = pick(values, good).filter(value => value !== null);
    const colours = {color: pick(values, fitted.customdata), colorscale: "Viridis", cmin: Math.min(...usual), cmax: Math.max(...usual)};
    const marks = {mode: "markers", hoverinfo: "text"};
    draw(element, [
      {...fitted, mode: "markers", hovertemplate: "%{text}: %{marker.color:.4g}<extra></extra>",
       marker: {symbol: "square", size, ...colours, colorbar: {title: {text: plain(label(name)), side: "right"}, exponentformat: "SI"}}},
      {...at(k => values[k] === null), ...marks, marker: {symbol: "x", size: 0.8 * size, color: "#b3261e"}},
      {...at(k => values[k] !== null && lot.status[k] !== "good"), ...marks, marker: {symbol: "square-open", size, color: "#e00000", line: {width: 2}}},
    ], {
      title: {text: plain(wafer), font: {size: 12}},
      xaxis: axis("column", {visible: known, showgrid: false, zeroline: false, constrain: "domain", dtick: Math.ceil(span / 12)}),
      yaxis: axis("row", {visible: known, showgrid: false, zeroline: false, scaleanchor: "x", autorange: "reversed", constrain: "domain", dtick: Math.ceil(span / 12)}),
    }, open);
  }

  function show() {
    const name = part("shown").value, other = part("against").value, column = lot.columns[name];
    part("maps").replaceChildren();
    for (const wafer of new Set(lot.wafer)) {
      const element = part("maps").appendChild(Object.assign(document.createElement("div"), {className: "plot"}));
      drawMap(element, all.filter(k => lot.wafer[k] === wafer), name, wafer);
    }
    const shapes = column.limits.filter(x => x !== null).map(
      x => ({type: "line", x0: x, x1: x, y0: 0, y1: 1, yref: "paper", line: {color: "#b3261e", dash: "dash"}}));
    draw(part("histogram"), [{type: "histogram", x: pick(column.values, good), marker: {color: "#0072b2"}}],
      {xaxis: axis(label(name)), yaxis: axis("good devices"), shapes, bargap: 0.05});
    const marker = {size: 6, color: all.map(k => lot.status[k] === "good" ? "#0072b2" : "#e00000")};
    draw(part("scatter"), [{mode: "markers", x: lot.columns[other].values, y: column.values, marker, ...about(all), hoverinfo: "text"}],
      {xaxis: axis(label(other)), yaxis: axis(label(name))}, open);
  }

  for (const [k, menu] of [part("shown"), part("against")].entries()) {
    menu.append(...names.map(name => new Option(name)));
    menu.selectedIndex = Math.min(k, names.length - 1);
    menu.onchange = show;
  }
  const ticks = {type: "category", dtick: 1, automargin: true, tickfont: {size: 10}}, labels = lot.correlated.map(plain);
  draw(part("correlations"), [{
    type: "heatmap", x: labels, y: labels, z: lot.correlations, zmin: -1, zmax: 1,
    colorscale: [[0, "#0072b2"], [0.5, "#ffffff"], [1, "#d55e00"]], hovertemplate: "%{x}, %{y}: %{z}<extra></extra>",
  }], {xaxis: ticks, yaxis: {...ticks, autorange: "reversed"}}, event => {
    [part("shown").value, part("against").value] = event.points[0].pointIndex.map(k => lot.correlated[k]);
    show();
  });
  show();
}

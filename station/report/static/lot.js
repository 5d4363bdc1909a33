// A lot's wafer maps, histograms, correlations and scatter plots.

import {draw, plain} from "./plots.js";

const GOOD = "#2a86bd", BAD = "#e5352b";  // Both show on light and on dark.
const DIE = {smallest: 3, largest: 60, together: 280};  // pixels on a map
const RIM = 0.6;  // A map reaches so many dies beyond the centres of the outermost.
const MOST_TICKS = 12;

/** Draws one group's plots in its section, which is the page's `number`th. */
function explore(section, number) {
  const lot = JSON.parse(section.querySelector("script").textContent);
  const part = name => section.querySelector(`[data-part=${name}]`);
  const menus = [part("shown"), part("against")];
  const all = lot.name.map((_, k) => k), names = Object.keys(lot.columns);
  const good = all.filter(k => lot.status[k] === "good");
  const label = name => plain(lot.columns[name].unit ? `${name} (${lot.columns[name].unit})` : name);
  const axis = (text, more) => ({title: {text, standoff: 6}, ...more});
  const pick = (values, rows) => rows.map(k => values[k]);
  // Plotly does not wrap a label, so a long reason is broken into lines of 60 letters.
  const wrapped = text => (text.match(/\S.{0,59}(?=\s|$)|\S+/g) ?? []).map(line => `<br>${plain(line)}`).join("");
  const about = rows => ({customdata: rows, text: rows.map(k => `<b>${plain(lot.name[k])}</b>, ${lot.status[k]}${wrapped(lot.reason[k])}`)});

  /** The figure of one wafer's map. Devices whose sites are unknown are laid out in reading order. */
  function mapOf(rows, name, wafer) {
    const values = lot.columns[name].values, known = rows.every(k => lot.place[k]), side = Math.ceil(Math.sqrt(rows.length));
    const places = rows.map((k, n) => known ? lot.place[k] : [n % side, Math.floor(n / side)]);
    const marksWhere = chosen => {
      const own = rows.map((_, n) => n).filter(n => chosen(rows[n]));
      return {mode: "markers", x: own.map(n => places[n][0]), y: own.map(n => places[n][1]), ...about(pick(rows, own))};
    };
    const ends = [0, 1].map(d => [Math.min(...places.map(p => p[d])) - RIM, Math.max(...places.map(p => p[d])) + RIM]);
    const span = Math.max(...ends.map(([low, high]) => high - low));
    const size = Math.max(DIE.smallest, Math.min(DIE.largest, DIE.together / span));
    const grid = {visible: known, showgrid: false, zeroline: false, constrain: "domain", dtick: Math.ceil(span / MOST_TICKS)};
    // The colours span only the good devices, which an outlier would otherwise make all alike.
    const valued = marksWhere(k => values[k] !== null), usual = pick(values, good).filter(value => value !== null);
    const colours = {color: pick(values, valued.customdata), colorscale: "Viridis", cmin: Math.min(...usual), cmax: Math.max(...usual)};
    const colorbar = {title: {text: label(name), side: "right"}, exponentformat: "SI", thickness: 14, outlinewidth: 0};
    const hovertemplate = `%{text}<br>${label(name)}: %{marker.color:.4g}<extra></extra>`;
    const valueless = marksWhere(k => values[k] === null), flagged = marksWhere(k => values[k] !== null && lot.status[k] !== "good");
    return {
      data: [
        {...valued, hovertemplate, marker: {symbol: "square", size, ...colours, colorbar}},
        {...valueless, hoverinfo: "text", marker: {symbol: "x", size: 0.7 * size, color: BAD}},
        {...flagged, hoverinfo: "skip", marker: {symbol: "square-open", size, color: BAD, line: {width: 3}}},
      ],
      layout: {
        title: {text: plain(wafer), font: {size: 12}},
        xaxis: axis("column", {...grid, range: ends[0]}),
        yaxis: axis("row", {...grid, range: ends[1].reverse(), scaleanchor: "x"}),
      },
    };
  }

  const maps = new Map([...new Set(lot.wafer)].map(wafer => [wafer, part("maps").appendChild(document.createElement("div"))]));

  function show() {
    const [name, other] = menus.map(menu => menu.value), column = lot.columns[name];
    for (const [wafer, element] of maps) draw(element, mapOf(all.filter(k => lot.wafer[k] === wafer), name, wafer));
    const shapes = column.limits.filter(x => x !== null).map(
      x => ({type: "line", x0: x, x1: x, y0: 0, y1: 1, yref: "paper", line: {color: BAD, dash: "dash"}}));
    draw(part("histogram"), {
      data: [{type: "histogram", x: pick(column.values, good), nbinsx: Math.max(8, Math.ceil(2 * Math.sqrt(good.length))), marker: {color: GOOD}, hovertemplate: "%{y} of %{x}<extra></extra>"}],
      layout: {xaxis: axis(label(name)), yaxis: axis("good devices"), shapes, bargap: 0.05, uirevision: name},
    });
    const marker = {size: 6, color: all.map(k => lot.status[k] === "good" ? GOOD : BAD)};
    const hovertemplate = `%{text}<br>${label(other)}: %{x}<br>${label(name)}: %{y}<extra></extra>`;
    draw(part("scatter"), {
      data: [{mode: "markers", x: lot.columns[other].values, y: column.values, marker, ...about(all), hovertemplate}],
      layout: {xaxis: axis(label(other)), yaxis: axis(label(name)), uirevision: `${name} ${other}`},
    });
  }

  // The choice is kept in the history, and not by the browser's memory of forms, which would not redraw the map.
  function choose(chosen) {
    menus.forEach((menu, k) => menu.value = chosen[k]);
    history.replaceState({...history.state, [number]: chosen}, "");
    show();
  }

  for (const [k, menu] of menus.entries()) {
    menu.append(...names.map(name => new Option(name, name)));
    const earlier = history.state?.[number]?.[k];
    menu.value = names.includes(earlier) ? earlier : names[Math.min(k, names.length - 1)];
    menu.addEventListener("change", () => choose(menus.map(own => own.value)));
  }
  section.addEventListener("plot-click", ({target, detail}) => {
    const k = detail.customdata;
    if (target === part("correlations")) choose(detail.pointIndex.map(index => lot.correlated[index]));
    else if (lot.has_report[k]) location.href = `devices/${encodeURIComponent(lot.name[k])}/report.html`;
    else if (k !== undefined) location.hash = `device-${lot.name[k]}`;
  });
  if (lot.correlated.length > 1) {
    draw(part("correlations"), {kind: "heatmap", rows: lot.correlated, columns: lot.correlated, values: lot.correlations, height: Math.max(380, 130 + 12 * lot.correlated.length)});
  } else {
    part("correlations").closest("figure").hidden = true;
  }
  show();
}

document.querySelectorAll(".explorer").forEach(explore);

// Draws the figures of station/report/figures.py with the global Plotly, for the reports and the workbench.
//
// The element that is drawn in becomes Plotly's own, and sends these events, which bubble:
//   plot-drawn     after each drawing
//   plot-view      it came into view or left it: {inView}
//   plot-bias      the user chose a bias: {bias, missing}. If `missing`, the figure has no curves for it yet
//   plot-click     a click on a point: Plotly's data of that point
//   plot-selected  a region was marked: {points: [{index, style, point}], range}, where `index` is the trace's place
//                  in the plot's traces, and `point` the point's place in that trace
// The document gets plot-to-paper just before all plots are drawn for printing, and plot-from-paper afterwards.

const PAPER = {width: 520, wide: 1060, height: 300, tallest: 1400};  // in pixels, before theme.css shrinks them
const STYLE_IN_WORDS = {measured: "measured", unused: "measured, not used", raw: "measured, raw", modelled: "model", before: "earlier model"};
const PADS = {"de-embedded": style => style !== "raw", "raw": style => style === "raw", "raw and de-embedded": () => true};
// Hues run from violet down through red. Neighbours differ in lightness too, by twice the contrast in percent.
const RAINBOW = {first: 620, span: 310, contrast: 7};
// These are in pixels. A heat map's headings are counted up to the longest, as in figures.py.
const HEAT_MAP = {rowLetter: 5.8, headingLetter: 6.5, longestHeading: 22, colourBar: 70};
const BUTTONS = [["toImage"], ["zoom2d", "pan2d", "resetScale2d"]];

const states = new WeakMap();
let printing = false;

/**
 * Draws the figure in the element, at once if that is in view and otherwise when it gets there. Drawing again keeps
 * the zoom, the menus and the hidden curves. A figure without a `kind` is Plotly's own {data, layout}, and only gets
 * the theme. One that is `sketched` is drawn by sketch.js, which an element must then always be.
 * `layout` is laid over the figure's, as in {dragmode: "select"}. Returns a promise of the drawing.
 */
export function draw(element, figure, layout = {}) {
  if (!states.has(element)) {
    states.set(element, {hidden: new Set(), bias: "", view: "", pads: "de-embedded", inView: isNearTheWindow(element)});
    element.classList.add("plot");
    sight.observe(element);
    sizes.observe(element);
  }
  if (figure.height) element.style.setProperty("--plot-height", `${figure.height}px`);
  Object.assign(states.get(element), {figure, layout});
  return refresh(element);
}

/** Whether the element is in the window or near it, and so worth new curves. */
export function inView(element) {
  return states.get(element)?.inView ?? isNearTheWindow(element);
}

/** The bias that was chosen in the element's menu, or "" for those that the plot opens with. */
export function chosenBias(element) {
  return states.get(element)?.bias ?? "";
}

/** Shows this bias, if the element's plot offers it. */
export function chooseBias(element, bias) {
  const state = states.get(element);
  if (!state?.figure.biases?.length || state.bias === bias || (bias && !state.figure.biases.includes(bias))) return;
  state.bias = bias;
  refresh(element);
}

/** The text as Plotly must get it, since that reads tags, links and templates in its labels. */
export function plain(text) {
  return String(text).replace(/&/g, "&amp;").replace(/</g, "&lt;").replace(/>/g, "&gt;").replace(/%\{/g, "&#37;{");
}

// ---- When to draw ----

const NEAR = 200;  // pixels beyond the window

function isNearTheWindow(element) {
  const box = element.getBoundingClientRect();
  return box.width > 0 && box.bottom > -NEAR && box.top < innerHeight + NEAR;
}

const sight = new IntersectionObserver(entries => {
  for (const {target, isIntersecting} of entries) {
    const state = states.get(target), changed = state.inView !== isIntersecting;
    state.inView = isIntersecting;
    if (state.stale) refresh(target);
    if (changed) send(target, "plot-view", {inView: isIntersecting});
  }
}, {rootMargin: `${NEAR}px`});

// Drawing changes the height, which an observer of sizes must not do within its own turn.
const sizes = new ResizeObserver(entries => requestAnimationFrame(() => {
  for (const {target} of entries) if (!printing && target.clientWidth !== states.get(target).width) refresh(target);
}));

function refresh(element) {
  const state = states.get(element);
  state.stale = !((printing || state.inView) && element.clientWidth > 0);
  return state.stale ? Promise.resolve() : render(element, state);
}

function refreshAll() {
  for (const element of document.querySelectorAll(".plot")) if (states.has(element)) refresh(element);
}

matchMedia("(prefers-color-scheme: dark)").addEventListener("change", () => printing || refreshAll());
for (const [event, begins] of [["beforeprint", true], ["afterprint", false]]) {
  addEventListener(event, () => {
    printing = begins;
    // The page still has the screen's colours when printing begins.
    document.documentElement.classList.toggle("on-paper", begins);
    send(document, begins ? "plot-to-paper" : "plot-from-paper");
    refreshAll();
  });
}

function send(element, name, detail) {
  element.dispatchEvent(new CustomEvent(name, {detail, bubbles: true}));
}

// ---- Drawing ----

function render(element, state) {
  const style = getComputedStyle(element), theme = name => style.getPropertyValue(`--${name}`).trim();
  const {figure} = state, isNew = !element.data;
  state.width = printing ? PAPER[figure.wide ? "wide" : "width"] : element.clientWidth;
  const height = parseFloat(theme("plot-height")) || 340;
  state.height = printing ? Math.min(height, figure.kind === "curves" ? PAPER.height : PAPER.tallest) : height;
  const build = {curves: curvesOf, heatmap: heatmapOf}[figure.kind] ?? (() => structuredClone(figure));
  const {data, layout} = build(element, state, theme);
  const whole = {
    ...themed(layout, theme),
    width: state.width,
    height: state.height,
    dragmode: element.layout?.dragmode,
    ...state.layout,
  };
  const options = {modeBarButtons: BUTTONS, displaylogo: false, showTips: false, doubleClick: "autosize"};
  const drawing = (figure.sketched ? Sketch : Plotly).react(element, data, whole, options);
  if (isNew) listen(element, state);
  return drawing.then(() => send(element, "plot-drawn"));
}

function themed(layout, theme) {
  const lines = {gridcolor: theme("grid"), linecolor: theme("line")};
  const axis = own => ({...lines, zerolinecolor: theme("line"), exponentformat: "SI", automargin: true, ...own});
  const circles = {gridcolor: theme("line"), linecolor: theme("line"), tickfont: {size: 10, color: theme("quiet")}};
  return {
    margin: {l: 62, r: 14, t: 24, b: 42},
    font: {family: "system-ui, sans-serif", size: 12, color: theme("text")},
    paper_bgcolor: theme("background"),
    plot_bgcolor: theme("background"),
    colorway: theme("series").split(/\s+/),
    modebar: {bgcolor: "rgba(0,0,0,0)", color: theme("quiet"), activecolor: theme("accent")},
    hovermode: "closest",
    hoverlabel: {bgcolor: theme("panel"), font: {color: theme("text")}, align: "left", namelength: -1},
    showlegend: false,
    uirevision: "kept",
    ...layout,
    ...(layout.smith
      ? {smith: {bgcolor: theme("background"), realaxis: circles, imaginaryaxis: circles}}
      : {xaxis: axis(layout.xaxis), yaxis: axis(layout.yaxis)}),
  };
}

function listen(element, state) {
  element.on("plotly_click", event => send(element, "plot-click", event.points[0]));
  element.on("plotly_selected", event => {
    if (!event?.points || state.figure.kind !== "curves") return;
    const points = event.points.map(({data, pointIndex}) => ({index: data.meta.index, style: data.meta.style, point: pointIndex}));
    send(element, "plot-selected", {points, range: event.range});
  });
  element.on("plotly_relayout", () => {
    const outdated = ([name, extent]) => element.layout[name]?.dtick !== decadesBetweenLabels(element.layout[name], extent);
    if (Object.entries(state.extents ?? {}).some(outdated)) refresh(element);
  });
}

// ---- Curves ----

function curvesOf(element, state, theme) {
  const {figure} = state;
  const views = viewsOf(figure);
  if (!views.includes(state.view)) state.view = views[0];
  if (!figure.biases.includes(state.bias)) state.bias = "";
  const hasRaw = figure.data.some(trace => trace.meta.style === "raw"), biases = state.bias ? [state.bias] : figure.opening;
  const traces = withFrequencies(figure.data)
    .filter(trace => !trace.bias || biases.includes(trace.bias))
    .filter(trace => !hasRaw || PADS[state.pads](trace.meta.style))
    .filter(trace => state.view !== "phase" || trace.phase);
  const labels = [...new Set(traces.map(trace => trace.name))], colours = coloursFor(labels.length, theme);
  showMenus(element, state, views, hasRaw);
  showLegend(element, state, labels, colours);

  const data = traces.map(trace => ({
    ...pointsOf(trace, state),
    ...lookOf(trace, colours[labels.indexOf(trace.name)]),
    name: plain(trace.name),
    meta: trace.meta,
    visible: !state.hidden.has(trace.name),
  }));
  state.extents = {};
  if (state.view === "Smith chart") return {data, layout: {smith: {}, margin: {l: 30, r: 30, t: 24, b: 24}}};
  const [xaxis, yaxis] = ["x", "y"].map(key => {
    const own = axisOf(key, state), name = `${key}axis`, uirevision = key === "x" ? own.title : own.title + state.view;
    const axis = {type: own.log ? "log" : "linear", title: {text: plain(own.title), standoff: 6}, uirevision};
    if (!own.log) return axis;
    state.extents[name] = decadesIn(data.filter(trace => trace.visible), key);
    const zoomed = element.layout?.[name]?.uirevision === uirevision ? element.layout[name] : undefined;
    return {...axis, dtick: decadesBetweenLabels(zoomed, state.extents[name]), minorloglabels: "complete", nticks: 7};
  });
  return {data, layout: {xaxis, yaxis}};
}

/** A figure's traces, each with its x. A spectrum that came without frequencies has those of the one before it. */
export function withFrequencies(traces) {
  let x;
  return traces.map(trace => {
    x = trace.x ?? x;
    return {...trace, x};
  });
}

function viewsOf({smith, data}) {
  if (smith) return ["Smith chart", "magnitude", "phase"];
  return data.some(trace => trace.phase) ? ["magnitude", "phase"] : [""];
}

function axisOf(key, {figure, view}) {
  if (key === "x") return figure.smith ? {title: "Frequency (Hz)", log: false} : figure.x;
  if (view === "phase") return {title: "Phase (degrees)", log: false};
  return figure.smith ? {title: "Magnitude", log: false} : figure.y;
}

function pointsOf(trace, state) {
  const words = state.figure.compares || trace.meta.style === "raw" ? STYLE_IN_WORDS[trace.meta.style] : "";
  const heading = [`<b>${plain(trace.name)}</b>`, words, plain(trace.note ?? "")].filter(Boolean).join("<br>");
  if (state.view !== "Smith chart") {
    const [x, y] = ["x", "y"].map(key => `${plain(axisOf(key, state).title)}: %{${key}}`);
    return {type: "scatter", x: trace.x, y: state.view === "phase" ? trace.phase : trace.y, hovertemplate: `${heading}<br>${x}<br>${y}<extra></extra>`};
  }
  // Plotly places a point by its impedance, but the reader asks for the reflection.
  const real = [], imag = [], text = [];
  trace.y.forEach((size, k) => {
    const angle = trace.phase[k] * Math.PI / 180, re = size * Math.cos(angle), im = size * Math.sin(angle);
    const distance = (1 - re) ** 2 + im ** 2 || 1e-12;
    real.push(size === null ? null : (1 - size ** 2) / distance);
    imag.push(size === null ? null : 2 * im / distance);
    text.push(size === null ? "" : `${hertz(trace.x[k])}<br>magnitude ${+size.toPrecision(4)}, phase ${trace.phase[k].toFixed(1)}\u00b0`);
  });
  return {type: "scattersmith", real, imag, text, hovertemplate: `${heading}<br>%{text}<extra></extra>`};
}

function hertz(frequency) {
  const [factor, prefix] = [[1e9, "G"], [1e6, "M"], [1e3, "k"]].find(([least]) => frequency >= least) ?? [1, ""];
  return `${+(frequency / factor).toPrecision(5)} ${prefix}Hz`;
}

function lookOf({y, meta: {style}}, color) {
  if (style === "measured") return {mode: "markers", marker: {color, size: 4.5}};
  if (style === "unused") return {mode: "markers", marker: {color, size: 4.5, symbol: "circle-open", opacity: 0.5}};
  if (style === "raw") return {mode: "markers", marker: {color, size: 5, symbol: "x-thin-open"}};
  const line = style === "before" ? {color, width: 1, dash: "dash"} : {color, width: 1.4};
  // A point between two gaps has no line to show it.
  const alone = y.map((value, k) => value !== null && (y[k - 1] ?? null) === null && (y[k + 1] ?? null) === null);
  if (!alone.includes(true)) return {mode: "lines", line};
  return {mode: "lines+markers", line, marker: {color, opacity: 1, symbol: "line-ew-open", size: alone.map(is => is ? 9 : 0), line: {width: 1.4}}};
}

// No two curves of a plot share a colour. Many run through the rainbow, in their order.
function coloursFor(count, theme) {
  const series = theme("series").split(/\s+/), lightness = +theme("series-lightness") || 45;
  if (count <= series.length) return series;
  return Array.from({length: count}, (_, k) => {
    const hue = Math.round(RAINBOW.first - RAINBOW.span * k / (count - 1)) % 360;
    return `hsl(${hue}, 75%, ${lightness + (k % 2 ? RAINBOW.contrast : -RAINBOW.contrast)}%)`;
  });
}

function decadesIn(traces, key) {
  let low = Infinity, high = 0;
  for (const trace of traces) for (const value of trace[key]) if (value > 0) [low, high] = [Math.min(low, value), Math.max(high, value)];
  return high ? Math.log10(high / low) : 0;
}

// Over a short range, whole decades might leave no label at all. "D2" is 1, 2 and 5; below that Plotly chooses well.
function decadesBetweenLabels(axis, extent) {
  const span = axis?.range && axis.autorange === false ? Math.abs(axis.range[1] - axis.range[0]) : extent;
  return span < 0.8 ? undefined : span < 2 ? "D2" : Math.floor(span / 10) + 1;
}

// ---- Menus and legend ----

// Gives the part of the plot with this class, emptied, or nothing if it already shows this content.
function renewed(element, state, className, content) {
  const key = JSON.stringify(content);
  if (state[className] === key) return null;
  state[className] = key;
  const part = element.querySelector(`:scope > .${className}`) ?? element.appendChild(made("div", {className}));
  part.replaceChildren();
  return part;
}

function made(tag, properties) {
  return Object.assign(document.createElement(tag), properties);
}

function showMenus(element, state, views, hasRaw) {
  const {biases, opening} = state.figure, single = opening.length === 1 ? opening[0] : "";
  const bar = renewed(element, state, "plot-menus", [biases, opening, views, hasRaw]);
  const addMenu = (name, ariaLabel, options) => {
    const menu = bar.appendChild(made("select", {name, ariaLabel, autocomplete: "off"}));
    menu.append(...options);
    menu.addEventListener("change", () => {
      state[name] = menu.value;
      refresh(element);
      if (name !== "bias") return;
      const missing = !!menu.value && !state.figure.data.some(trace => trace.bias === menu.value);
      send(element, "plot-bias", {bias: menu.value, missing});
    });
    return menu;
  };
  const optionsOf = texts => texts.map(text => new Option(text, text));
  if (bar && biases.length > 1) {
    const overview = `${opening.length < biases.length ? `${opening.length} of` : "all"} ${biases.length} biases`;
    const menu = addMenu("bias", "Bias", [...(single ? [] : [new Option(overview, "")]), ...optionsOf(biases)]);
    for (const [textContent, ariaLabel, step] of [["\u2039", "Previous bias", -1], ["\u203a", "Next bias", 1]]) {
      bar.appendChild(made("button", {type: "button", textContent, ariaLabel, title: ariaLabel})).addEventListener("click", () => {
        menu.selectedIndex = (menu.selectedIndex + step + menu.length) % menu.length;
        menu.dispatchEvent(new Event("change"));
      });
    }
  }
  if (bar && views.length > 1) addMenu("view", "What to show", optionsOf(views));
  if (bar && hasRaw) addMenu("pads", "With or without the pads", optionsOf(Object.keys(PADS)));
  for (const menu of element.querySelectorAll(":scope > .plot-menus select")) menu.value = state[menu.name] || single;
}

function showLegend(element, state, labels, colours) {
  const legend = renewed(element, state, "plot-legend", [labels, colours]);
  if (!legend || (labels.length === 1 && (state.figure.biases.length > 1 || !state.figure.compares))) return;
  labels.forEach((label, k) => {
    const button = legend.appendChild(made("button", {type: "button", ariaPressed: !state.hidden.has(label), title: "Hide or show"}));
    button.appendChild(made("i")).style.background = colours[k];
    button.append(label);
    button.addEventListener("click", () => {
      if (!state.hidden.delete(label)) state.hidden.add(label);
      button.ariaPressed = !state.hidden.has(label);
      refresh(element);
    });
  });
}

// ---- Heat maps ----

function heatmapOf(element, {figure, width, height}, theme) {
  const [cool, warm] = theme("series").split(/\s+/), ticks = [-3, -2, -1, 0, 1];
  const scale = figure.logarithmic
    ? {zmin: -3, zmax: 1, colorscale: [[0, theme("panel")], [0.75, cool], [1, theme("text")]]}
    : {zmin: -1, zmax: 1, colorscale: [[0, cool], [0.5, theme("panel")], [1, warm]]};
  const colorbar = {thickness: 12, lenmode: "pixels", y: 1, yanchor: "top", outlinewidth: 0,
    ...(figure.logarithmic && {tickvals: ticks, ticktext: ticks.map(tick => `${+(10 ** tick).toPrecision(1)}`)})};
  const level = value => value === null || !figure.logarithmic ? value : Math.log10(Math.max(value, 1e-9));
  const text = figure.values.map((row, j) => row.map((value, k) => `${plain(figure.rows[j])}<br>${plain(figure.columns[k])}: ${value ?? "none"}`));
  // Every row and column has its label, in letters that are small enough not to touch.
  const {rowLetter, headingLetter, longestHeading, colourBar} = HEAT_MAP, longest = names => Math.max(...names.map(name => name.length));
  const left = Math.min(0.4 * width, 16 + rowLetter * longest(figure.rows));
  const across = (width - left - colourBar) / figure.columns.length, letters = Math.floor((left - 10) / rowLetter);
  const shortened = name => name.length > letters ? `${name.slice(0, letters / 2 - 1)}\u2026${name.slice(-letters / 2)}` : name;
  const axis = (names, size) => ({
    tickvals: names.map((_, k) => k), ticktext: names.map(plain), tickfont: {size}, showgrid: false, zeroline: false, ticks: "",
  });
  const top = 24 + headingLetter * Math.min(longestHeading, longest(figure.columns)), down = (height - top) / figure.rows.length;
  return {
    data: [{
      type: "heatmap", z: figure.values.map(row => row.map(level)), xgap: 1, ygap: 1, ...scale,
      text, hovertemplate: "%{text}<extra></extra>",
      colorbar: {...colorbar, len: Math.min(220, height - top - 6)},
    }],
    layout: {
      margin: {l: left, r: colourBar, t: top, b: 6},
      xaxis: {...axis(figure.columns, Math.max(5, Math.min(10, across))), side: "top", tickangle: -90},
      yaxis: {...axis(figure.rows.map(shortened), Math.min(10, down - 1)), autorange: "reversed"},
    },
  };
}

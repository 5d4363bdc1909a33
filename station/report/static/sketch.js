// Draws what plots.js asks, without zoom. It stands in for Plotly where that is too large, as in the reports of a lot's
// devices, or too slow, as for curves that are still being measured.
//
// This is a plain script and no module, so the block keeps its names to itself.
{
  const MARGIN = {left: 62, right: 15, top: 10, bottom: 42};  // pixels
  const PADDING = 0.04;  // An axis reaches this part of its range beyond the values.
  const MOST_STEPS = 8;  // between the ticks of an axis
  const MOST_TICKS = 20;  // Rounding could otherwise keep a loop over a tiny range from ending.
  const PREFIXES = "afpnµm kMGT", LOWEST_POWER = -6, HIGHEST_POWER = 4;  // of 1000
  const SMITH_LEVELS = [0, 0.2, 0.5, 1, 2, 5];

  /** Takes the arguments of Plotly.react. */
  const react = async (holder, allTraces, layout) => {
    holder.data = allTraces;
    holder.on = () => {};
    holder.querySelector(".plot-container")?.remove();
    const {width, height} = layout, traces = allTraces.filter(trace => trace.visible !== false);
    const svg = add(holder, "svg", {class: "plot-container", width, height, "font-size": 11, fill: layout.font.color});
    if (traces[0]?.type === "heatmap") return drawHeatmap(svg, traces[0], layout);
    const pixelsOf = layout.smith ? drawSmithChart(svg, layout) : drawAxes(svg, traces, layout);
    for (const trace of traces) {
      const heading = trace.hovertemplate.replace(/<br>((?!<br>).)*%\{.*/, "");  // It ends before the first value.
      add(add(svg, "path", pathOf(trace, pixelsOf(trace))), "title", {}, heading);
    }
  };

  /** Appends an SVG element. Its text is given as Plotly takes it, with tags and entities. */
  const add = (parent, tag, attributes, text) => {
    const element = parent.appendChild(document.createElementNS("http://www.w3.org/2000/svg", tag));
    for (const [key, value] of Object.entries(attributes)) element.setAttribute(key, value);
    if (text !== undefined) element.textContent = unescaped(text);
    return element;
  };

  const unescaped = text => text
    .replace(/<br>/g, "\n").replace(/<[^>]*>/g, "")
    .replace(/&lt;/g, "<").replace(/&gt;/g, ">").replace(/&#37;/g, "%").replace(/&amp;/g, "&");

  /** A tick's label, such as 0.05 or 2µ. */
  const tickLabel = value => {
    const thousands = value ? Math.floor(Math.log10(Math.abs(value)) / 3 + 1e-9) : 0;
    const power = Math.max(LOWEST_POWER, Math.min(HIGHEST_POWER, thousands));
    if (Math.abs(value) >= 0.01 && power < 0) return `${+value.toPrecision(6)}`;
    return +(value / 1e3 ** power).toPrecision(6) + PREFIXES[power - LOWEST_POWER].trim();
  };

  /** Lays an axis for these values between two pixels. Gives its ticks as [pixel, label], and a value's pixel. */
  const scaleOf = (values, log, from, to) => {
    const onScale = value => value === null ? NaN : log ? Math.log10(value) : +value;
    const known = values.map(onScale).filter(Number.isFinite);
    const least = known.reduce((a, b) => Math.min(a, b), Infinity), most = known.reduce((a, b) => Math.max(a, b), -Infinity);
    const padding = PADDING * (most - least) || 0.1 * Math.abs(most) || 1;
    const low = least - padding, high = most + padding, range = high - low;
    const decade = 10 ** Math.floor(Math.log10(range / 6));
    let step = decade * [1, 2, 5, 10].find(factor => range / (factor * decade) < MOST_STEPS);
    if (log && range > 1.5) step = Math.max(step, 1);  // Whole decades are easier to read.
    const pixelAt = scaled => from + (scaled - low) / range * (to - from), ticks = [];
    for (let k = Math.ceil(low / step); k * step < high && ticks.length < MOST_TICKS; k++) {
      const value = log ? +(10 ** (k * step)).toPrecision(2) : k * step;
      ticks.push([pixelAt(k * step), tickLabel(value)]);
    }
    return {ticks, pixelOf: value => pixelAt(onScale(value))};
  };

  /** Draws the grid and the labels, and gives the function that finds a trace's pixels. */
  const drawAxes = (svg, traces, {width, height, xaxis, yaxis}) => {
    const {left, top} = MARGIN, right = width - MARGIN.right, bottom = height - MARGIN.bottom;
    const x = scaleOf(traces.flatMap(trace => trace.x || []), xaxis.type === "log", left, right);
    const y = scaleOf(traces.flatMap(trace => trace.y || []), yaxis.type === "log", bottom, top);
    const grid = {stroke: xaxis.gridcolor, fill: "none"}, title = {"text-anchor": "middle", "font-size": 13};
    for (const [at, label] of x.ticks) {
      add(svg, "path", {d: `M${at} ${top}V${bottom}`, ...grid});
      add(svg, "text", {x: at, y: bottom + 14, "text-anchor": "middle"}, label);
    }
    for (const [at, label] of y.ticks) {
      add(svg, "path", {d: `M${left} ${at}H${right}`, ...grid});
      add(svg, "text", {x: left - 4, y: at + 4, "text-anchor": "end"}, label);
    }
    add(svg, "text", {x: (left + right) / 2, y: height - 8, ...title}, xaxis.title.text);
    add(svg, "text", {transform: `translate(13 ${height / 2}) rotate(-90)`, ...title}, yaxis.title.text);
    return trace => trace.x.map((value, k) => [x.pixelOf(value), y.pixelOf(trace.y[k])]);
  };

  /** Draws the chart's circles, and gives the function that finds the pixels of a trace of impedances. */
  const drawSmithChart = (svg, {width, height, smith}) => {
    const radius = Math.min(height, width) / 2 - 10, grid = {stroke: smith.realaxis.gridcolor, fill: "none"};
    const pixelOf = (r, x) => {
      if (r === null) return [NaN, NaN];
      const size = (r + 1) ** 2 + x * x;
      return [width / 2 + radius * (r * r + x * x - 1) / size, height / 2 - radius * 2 * x / size];
    };
    // These run from nearly minus to nearly plus infinity, in even steps around a circle.
    const along = Array.from({length: 61}, (_, k) => Math.tan((k / 60 - 0.5) * 3.14));
    for (const level of SMITH_LEVELS) {
      const circles = [t => pixelOf(level, t), t => pixelOf(Math.abs(t), level), t => pixelOf(Math.abs(t), -level)];
      for (const circle of circles) add(svg, "polyline", {points: along.map(circle).join(" "), ...grid});
    }
    return trace => trace.real.map((r, k) => pixelOf(r, trace.imag[k]));
  };

  const drawHeatmap = (svg, {z, text, zmin, zmax}, {width, height, margin, colorway: [cool, warm], xaxis, yaxis}) => {
    const {l: left, t: top} = margin, signed = zmin === -zmax;
    const across = (width - left - 10) / xaxis.ticktext.length, down = (height - top - 6) / z.length;
    yaxis.ticktext.forEach((name, j) => {
      add(svg, "text", {x: left - 4, y: top + 4 + (j + 0.5) * down, "text-anchor": "end", "font-size": 10}, name);
    });
    xaxis.ticktext.forEach((name, k) => {
      const transform = `translate(${left + 3 + (k + 0.5) * across} ${top - 4}) rotate(-90)`;
      add(svg, "text", {transform, "font-size": xaxis.tickfont.size}, name);
    });
    z.forEach((row, j) => row.forEach((value, k) => {
      const level = value === null ? 0 : signed ? value : Math.max(0, (value - zmin) / (zmax - zmin));
      const cell = {x: left + k * across, y: top + j * down, width: across - 1, height: down - 1};
      const look = {fill: signed && level > 0 ? warm : cool, "fill-opacity": Math.abs(level)};
      add(add(svg, "rect", {...cell, ...look}), "title", {}, text[j][k]);
    }));
  };

  /** The attributes of one path for the whole trace: a line, crosses, hollow dots or dots. */
  const pathOf = ({line, marker}, pixels) => {
    const isThere = k => pixels[k]?.every(Number.isFinite), stroke = (line ?? marker).color;
    const path = piece => pixels.map(([x, y], k) => isThere(k) ? piece(x, y, k) : "").join("");
    if (line) {  // A point between two gaps gets a short dash.
      const piece = (x, y, k) => isThere(k - 1) ? `L${x} ${y}` : isThere(k + 1) ? `M${x} ${y}` : `M${x - 4} ${y}h8`;
      return {d: path(piece), fill: "none", stroke, "stroke-dasharray": line.dash ? "5 4" : "none"};
    }
    if (marker.symbol === "x-thin-open") return {d: path((x, y) => `M${x - 2.5} ${y - 2.5}l5 5m0-5l-5 5`), stroke};
    if (marker.symbol) {
      return {d: path((x, y) => `M${x - 2} ${y}a2 2 0 1 0 4 0a2 2 0 1 0-4 0`), fill: "none", stroke, opacity: 0.5};
    }
    // A line of no length with round ends is the dot that is quickest to draw.
    const dot = (x, y) => `M${Math.round(10 * x) / 10} ${Math.round(10 * y) / 10}h0`;
    return {d: path(dot), stroke, "stroke-width": 4, "stroke-linecap": "round"};
  };

  window.Sketch = {react};
  window.Plotly ??= Sketch;
}

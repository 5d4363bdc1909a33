// Draws what plots.js asks, without zoom. It stands in for Plotly where that is too large, as in the reports of a lot's
// devices, or too slow, as for curves that are still being measured.
window.Sketch = {
  async react(holder, allTraces, layout) {
    holder.data = allTraces;
    holder.on = () => {};
    const {width, height} = layout, traces = allTraces.filter(trace => trace.visible !== false);
    const box = {left: 62, right: width - 15, top: 10, bottom: height - 42};
    const unescaped = text => text.replace(/<br>/g, "\n").replace(/<[^>]*>/g, "").replace(/&lt;/g, "<").replace(/&gt;/g, ">").replace(/&#37;/g, "%").replace(/&amp;/g, "&");
    const add = (parent, tag, attributes, text) => {
      const element = parent.appendChild(document.createElementNS("http://www.w3.org/2000/svg", tag));
      for (const [key, value] of Object.entries(attributes)) element.setAttribute(key, value);
      if (text !== undefined) element.textContent = unescaped(text);
      return element;
    };
    holder.querySelector(".plot-container")?.remove();
    const svg = add(holder, "svg", {class: "plot-container", width, height, "font-size": 11, fill: layout.font.color});
    const grid = {stroke: (layout.smith?.realaxis ?? layout.xaxis).gridcolor, fill: "none"};
    const short = value => {
      const power = value ? Math.max(-6, Math.min(4, Math.floor(Math.log10(Math.abs(value)) / 3 + 1e-9))) : 0;
      return Math.abs(value) >= 0.01 && power < 0 ? `${+value.toPrecision(6)}` : +(value / 1e3 ** power).toPrecision(6) + "afpnµm kMGT"[power + 6].trim();
    };

    function scale(key, from, to) {
      const log = layout[key + "axis"].type === "log", on = value => value === null ? NaN : log ? Math.log10(value) : +value;
      const values = traces.flatMap(t => t[key] || []).map(on).filter(Number.isFinite);
      let low = values.reduce((a, b) => Math.min(a, b), Infinity), high = values.reduce((a, b) => Math.max(a, b), -Infinity);
      const margin = 0.04 * (high - low) || 0.1 * Math.abs(high) || 1;
      [low, high] = [low - margin, high + margin];
      const decade = 10 ** Math.floor(Math.log10((high - low) / 6));
      let step = decade * [1, 2, 5, 10].find(factor => (high - low) / (factor * decade) < 8);
      if (log && high - low > 1.5) step = Math.max(step, 1);
      const place = value => from + (value - low) / (high - low) * (to - from), ticks = [];
      for (let k = Math.ceil(low / step); k * step < high && ticks.length < 20; k++)
        ticks.push([place(k * step), short(log ? +(10 ** (k * step)).toPrecision(2) : k * step)]);
      return {ticks, place: value => place(on(value)), title: layout[key + "axis"].title.text};
    }

    function cartesian() {
      const x = scale("x", box.left, box.right), y = scale("y", box.bottom, box.top);
      for (const [at, text] of x.ticks) {
        add(svg, "path", {d: `M${at} ${box.top}V${box.bottom}`, ...grid});
        add(svg, "text", {x: at, y: box.bottom + 14, "text-anchor": "middle"}, text);
      }
      for (const [at, text] of y.ticks) {
        add(svg, "path", {d: `M${box.left} ${at}H${box.right}`, ...grid});
        add(svg, "text", {x: box.left - 4, y: at + 4, "text-anchor": "end"}, text);
      }
      add(svg, "text", {x: (box.left + box.right) / 2, y: height - 8, "text-anchor": "middle", "font-size": 13}, x.title);
      add(svg, "text", {transform: `translate(13 ${height / 2}) rotate(-90)`, "text-anchor": "middle", "font-size": 13}, y.title);
      return trace => trace.x.map((value, k) => [x.place(value), y.place(trace.y[k])]);
    }

    function smithChart() {
      const radius = Math.min(height, width) / 2 - 10;
      const place = (r, x) => {
        const size = (r + 1) ** 2 + x * x;
        return r === null ? [NaN, NaN] : [width / 2 + radius * (r * r + x * x - 1) / size, height / 2 - radius * 2 * x / size];
      };
      const along = Array.from({length: 61}, (_, k) => Math.tan((k / 60 - 0.5) * 3.14));
      for (const level of [0, 0.2, 0.5, 1, 2, 5])
        for (const line of [t => place(level, t), t => place(Math.abs(t), level), t => place(Math.abs(t), -level)])
          add(svg, "polyline", {points: along.map(line).join(" "), ...grid});
      return trace => trace.real.map((r, k) => place(r, trace.imag[k]));
    }

    function heatmap({z, text, zmin, zmax}) {
      const {l: left, t: top} = layout.margin, [cool, warm] = layout.colorway, {xaxis, yaxis} = layout;
      const across = (width - left - 10) / xaxis.ticktext.length, down = (height - top - 6) / z.length;
      yaxis.ticktext.forEach((name, j) => add(svg, "text", {x: left - 4, y: top + 4 + (j + 0.5) * down, "text-anchor": "end", "font-size": 10}, name));
      xaxis.ticktext.forEach((name, k) => add(svg, "text", {transform: `translate(${left + 3 + (k + 0.5) * across} ${top - 4}) rotate(-90)`, "font-size": xaxis.tickfont.size}, name));
      z.forEach((row, j) => row.forEach((value, k) => {
        const signed = zmin === -zmax, level = value === null ? 0 : signed ? value : Math.max(0, (value - zmin) / (zmax - zmin));
        const look = {fill: signed && level > 0 ? warm : cool, "fill-opacity": Math.abs(level)};
        add(add(svg, "rect", {x: left + k * across, y: top + j * down, width: across - 1, height: down - 1, ...look}), "title", {}, text[j][k]);
      }));
    }

    if (traces[0]?.type === "heatmap") return heatmap(traces[0]);
    const locate = layout.smith ? smithChart() : cartesian();
    for (const trace of traces) {
      const points = locate(trace), isThere = k => points[k]?.every(Number.isFinite);
      const path = piece => points.map(([x, y], k) => isThere(k) ? piece(x, y, k) : "").join("");
      const stroke = (trace.line ?? trace.marker).color, symbol = trace.marker?.symbol;
      let look;
      if (trace.line) {
        const piece = (x, y, k) => isThere(k - 1) ? `L${x} ${y}` : isThere(k + 1) ? `M${x} ${y}` : `M${x - 4} ${y}h8`;
        look = {d: path(piece), fill: "none", stroke, "stroke-dasharray": trace.line.dash ? "5 4" : "none"};
      } else if (symbol === "x-thin-open") {
        look = {d: path((x, y) => `M${x - 2.5} ${y - 2.5}l5 5m0-5l-5 5`), stroke};
      } else if (symbol) {
        look = {d: path((x, y) => `M${x - 2} ${y}a2 2 0 1 0 4 0a2 2 0 1 0-4 0`), fill: "none", stroke, opacity: 0.5};
      } else {  // A line of no length with round ends is the dot that is quickest to draw.
        look = {d: path((x, y) => `M${Math.round(10 * x) / 10} ${Math.round(10 * y) / 10}h0`), stroke, "stroke-width": 4, "stroke-linecap": "round"};
      }
      add(add(svg, "path", look), "title", {}, trace.hovertemplate.replace(/<br>((?!<br>).)*%\{.*/, ""));
    }
  },
};
window.Plotly ??= Sketch;

// Draws trends with uPlot. The server works out the lines and marks for a period, and the period is in the address.
"use strict";

{
  const section = document.getElementById("trends");
  const part = (name) => document.getElementById(`trends-${name}`);
  const colour = (name) => getComputedStyle(section).getPropertyValue(`--${name}`);
  const [HEIGHT, AXIS, LANE] = [150, 26, 14]; // px
  const FONT = "Helvetica, Arial, sans-serif";
  const SHORTEST = 60; // s
  const LONGEST = 20 * 365 * 86400;
  const SEVERITIES = ["advisory", "warning", "critical"];

  let data; // the server's last answer
  let period; // [start, end] in s, which moves at once while the next answer is on its way
  let charts = [];
  let lastSpan = null; // to which a double click goes back
  let due = Infinity; // when the trends are to be fetched again
  let turns = 0;
  let settling;

  // Fetching

  async function load() {
    const turn = ++turns;
    due = Infinity;
    let fresh;
    try {
      const answer = await fetch(section.dataset.source + location.search, { signal: AbortSignal.timeout(20000) });
      fresh = await answer.json();
    } catch {
      fresh = { error: "The trends could not be fetched, and may be out of date.", fresh_for: 2 };
    }
    if (turn !== turns) return;
    due = performance.now() + 1000 * (fresh.fresh_for ?? Infinity) - 200;
    part("note").textContent = fresh.error ?? (fresh.trends.length ? fresh.note : "Nothing is stored for this period.");
    part("note").hidden = !part("note").textContent;
    if (fresh.error) return;
    const anew = fresh.stepped !== data?.stepped;
    data = fresh;
    period = [data.start, data.end];
    lastSpan = data.span || lastSpan;
    showControls();
    draw(anew);
  }

  function choose(query) {
    clearTimeout(settling);
    history.replaceState(null, "", `?${new URLSearchParams(query)}${location.hash}`);
    load();
  }

  const iso = (seconds) => new Date(1000 * Math.round(seconds)).toISOString().replace(".000", "");

  function moveTo(start, end) {
    const half = Math.min(Math.max(end - start, SHORTEST), LONGEST) / 2;
    period = [(start + end) / 2 - half, (start + end) / 2 + half];
    turns++;
    due = Infinity;
    for (const { plot } of charts) plot.setScale("x", { min: period[0], max: period[1] });
    clearTimeout(settling);
    settling = setTimeout(() => choose({ start: iso(period[0]), end: iso(period[1]) }), 150);
  }

  const zoom = (factor, around) => moveTo(...period.map((end) => around + factor * (end - around)));

  function showControls() {
    for (const link of section.querySelectorAll("[data-span]")) link.ariaCurrent = link.dataset.span === data.span ? "page" : null;
    const { start, end } = part("period").elements;
    if (!part("period").dataset.edited) [start.value, end.value] = data.local;
    const query = new URLSearchParams({ start: iso(data.start), end: iso(data.end + 1), format: "csv" });
    for (const link of section.querySelectorAll("[data-export]")) link.search = query;
  }

  // Words

  function localTime(seconds) {
    const style = { timeZone: data.zone, dateStyle: "short", timeStyle: "medium" };
    return new Date(1000 * seconds).toLocaleString("sv-SE", style); // which writes 2026-03-01 06:00:00
  }

  function written(trend, value) {
    if (value === null || value === undefined) return "–";
    const digits = Math.abs(value) >= 100 ? 0 : trend.decimals;
    const number = value.toLocaleString("en", { minimumFractionDigits: digits, maximumFractionDigits: digits });
    return `${number.replace(/^-(?=[0.]*$)/, "")}${trend.unit === "%" ? "" : " "}${trend.unit}`.trim();
  }

  function tickLabels(plot, ticks, axis, space, step) {
    return ticks.map((tick, index) => {
      const [date, clock] = localTime(tick).split(" ");
      const month = new Date(`${date}T12:00Z`).toLocaleString("en", { month: "short", timeZone: "UTC" });
      if (step >= 28 * 86400) return index && month !== "Jan" ? month : `${month} ${date.slice(0, 4)}`;
      if (step >= 86400 || clock === "00:00:00") return `${Number(date.slice(8))} ${month}`;
      return step >= 60 ? clock.slice(0, 5) : clock;
    });
  }

  function showValues(chart) {
    const { plot, trend } = chart;
    const hovered = plot.cursor.left >= 0;
    const row = hovered ? plot.cursor.idxs[1] : trend.time.findLastIndex((time) => time <= period[1]);
    const inSight = trend.time[row] >= period[0] && trend.time[row] <= period[1];
    const values = trend.lines.map((line) => (inSight ? line.values[row] : null));
    chart.reading.textContent = hovered ? written(trend, values[0]) : "";
    chart.time.textContent = hovered && inSight ? localTime(trend.time[row]).slice(11) : "";
    trend.lines.forEach((line, index) => {
      if (!chart.keys[index]) return;
      const ends = (line.role === "high" ? [index - 1, index] : [index]).map((each) => written(trend, values[each]));
      chart.keys[index].textContent = values[index] === null ? line.label : `${line.label} ${ends.join(" to ")}`;
    });
    if (chart === charts[0]) showMoment(hovered ? plot.posToVal(plot.cursor.left, "x") : null);
  }

  function showMoment(time) {
    const holds = (mark) => mark.start <= time && time < mark.end;
    const named = (mark) => (data.pumps.length > 1 ? `${mark.pump}: ${mark.label}` : mark.label);
    const states = data.states.filter(holds).map(named);
    const alarms = data.alarms.filter(holds).map((mark) => `${named(mark)} (${mark.kind})`);
    part("moment").textContent = time === null ? "" : [localTime(time), ...states, ...alarms].join(" · ");
  }

  // Drawing

  // Under a trend of the whole station, each pump has a lane that shows its runs.
  const lanesOf = (trend) => (data.pumps.includes(trend.pump) ? [] : data.pumps);

  function drawMarks({ plot, trend }) {
    const { ctx, bbox } = plot;
    const fill = (mark, style, top, height) => {
      const [from, to] = [mark.start, mark.end].map((time) => plot.valToPos(time, "x", true));
      const left = Math.max(from, bbox.left);
      const right = Math.min(Math.max(to, from + uPlot.pxRatio), bbox.left + bbox.width);
      ctx.fillStyle = style;
      if (right > left) ctx.fillRect(left, top, right - left, height);
    };
    ctx.save();
    const [resting, strip] = [colour("resting"), 5 * uPlot.pxRatio];
    const runs = (mark) => mark.kind === "running" || mark.kind === "starting";
    for (const mark of data.states) if (mark.pump === trend.pump && !runs(mark)) fill(mark, resting, bbox.top, bbox.height);
    lanesOf(trend).forEach((pump, lane) => {
      const [top, style] = [bbox.top + bbox.height + (AXIS + LANE * lane) * uPlot.pxRatio, colour("grey")];
      Object.assign(ctx, { fillStyle: style, font: `${11 * uPlot.pxRatio}px ${FONT}`, textAlign: "right", textBaseline: "middle" });
      ctx.fillText(pump, bbox.left - strip, top + strip, bbox.left - strip);
      for (const mark of data.states) if (mark.pump === pump) fill(mark, runs(mark) ? style : resting, top, 2 * strip);
    });
    for (const severity of SEVERITIES) {
      const style = colour(severity);
      for (const mark of data.alarms.filter((each) => each.kind === severity && each.pump === trend.pump)) {
        ctx.globalAlpha = 1;
        fill(mark, style, bbox.top - strip, strip);
        ctx.globalAlpha = 0.13;
        if (mark.field === trend.field) fill(mark, style, bbox.top, bbox.height);
      }
    }
    ctx.restore();
  }

  // A value between two unknown ones has no line to it, so it gets a dot.
  function lonePoints(plot, series) {
    const values = plot.data[series];
    return values.flatMap((value, row) => (value !== null && (values[row - 1] ?? values[row + 1] ?? null) === null ? row : []));
  }

  function seriesOf({ role }) {
    const points = { show: false };
    if (role === "low" || role === "high") return { stroke: "transparent", points };
    const stroke = colour(role === "value" ? "ink" : `${role}-text`);
    if (role !== "value") return { stroke, width: 1.2, dash: role === "critical" ? [] : [6, 4], points };
    return { stroke, width: 1.5, points: { show: false, size: 4, fill: stroke, filter: lonePoints } };
  }

  // A steady value is a level line, not its last digit magnified.
  function valueRange(plot, least, most) {
    if (least === null) return [0, 1];
    const room = Math.max(0.1 * (most - least), 0.05 * Math.abs(most) - (most - least) / 2) || 1;
    return [least >= 0 ? Math.max(least - room, 0) : least - room, most + room];
  }

  function added(parent, tag, className, text = "") {
    return parent.appendChild(Object.assign(document.createElement(tag), { className, textContent: text }));
  }

  function chartOf(trend) {
    const figure = added(part("charts"), "figure", "trend");
    const caption = added(figure, "figcaption", "");
    figure.dataset.field = trend.field;
    figure.classList.toggle("wide", data.pumps.length > 1); // a station's trends line up under each other
    added(caption, "b", "", trend.unit ? `${trend.title} (${trend.unit})` : trend.title);
    const chart = { trend, figure, time: added(caption, "span", "quiet last"), reading: added(caption, "output", "") };
    const canvas = added(figure, "div", "");
    const legend = added(figure, "p", "quiet");
    chart.keys = trend.lines.map((line, index) => index && line.label && added(legend, "span", `key line ${line.role}`));
    const axis = { stroke: colour("grey"), font: `12px ${FONT}`, ticks: { stroke: colour("line"), size: 4 } };
    const high = trend.lines.findIndex((line) => line.role === "high") + 1;
    const lanes = LANE * lanesOf(trend).length;
    const paths = data.stepped ? uPlot.paths.stepped({ align: 1 }) : uPlot.paths.linear();
    const options = {
      width: figure.clientWidth,
      height: HEIGHT + lanes,
      padding: [10, 22, 0, 0],
      legend: { show: false },
      tzDate: (seconds) => uPlot.tzDate(new Date(1000 * seconds), data.zone),
      scales: { x: { range: () => period }, y: { range: valueRange } },
      axes: [
        { ...axis, size: AXIS + lanes, space: 60, grid: { show: false }, values: tickLabels },
        { ...axis, size: 52, space: 24, grid: { stroke: colour("line"), width: 1 }, values: (plot, ticks) => ticks.map((tick) => tick.toLocaleString("en")) },
      ],
      series: [{}, ...trend.lines.map((line) => ({ ...seriesOf(line), paths }))],
      bands: high ? [{ series: [high, high - 1], fill: colour("interval") }] : [],
      cursor: {
        y: false,
        dataIdx: (plot, series, nearest, time) => nearest - (data.stepped && nearest > 0 && plot.data[0][nearest] > time),
        points: { size: (plot, series) => (series === 1 ? 7 : 0), width: 0 },
        drag: { setScale: false, dist: 5 },
        sync: { key: "trends", filters: { pub: (type) => type === "mousemove" || type === "mouseleave" } },
        bind: { dblclick: () => null, mousedown: (plot, target, select) => (event) => (event.shiftKey ? pan(plot, event) : select(event)) },
      },
      hooks: {
        drawClear: [(plot) => drawMarks({ plot, trend: chart.trend })],
        setCursor: [() => chart.plot && showValues(chart)],
        setSelect: [zoomToSelection],
      },
    };
    chart.plot = new uPlot(options, [[], ...trend.lines.map(() => [])], canvas);
    listenTo(chart.plot);
    return chart;
  }

  function draw(anew) {
    const shape = (trends) => JSON.stringify(trends.map((trend) => [trend.title, trend.unit, trend.lines.map((line) => line.label)]));
    if (anew || shape(data.trends) !== shape(charts.map((chart) => chart.trend))) {
      part("charts").style.minHeight = `${part("charts").clientHeight}px`; // or the page would jump
      for (const { plot } of charts) plot.destroy();
      part("charts").replaceChildren();
      charts = data.trends.map(chartOf);
      part("charts").style.minHeight = "";
    }
    data.trends.forEach((trend, index) => {
      charts[index].trend = trend;
      charts[index].plot.setData([trend.time, ...trend.lines.map((line) => line.values)]);
      charts[index].plot.setScale("x", { min: period[0], max: period[1] });
      showValues(charts[index]);
    });
  }

  // Gestures

  let dragging = false;

  function zoomToSelection(plot) {
    const { left, width } = plot.select;
    plot.setSelect({ width: 0, height: 0 }, false);
    if (width > 0) moveTo(plot.posToVal(left, "x"), plot.posToVal(left + width, "x"));
  }

  function pan(plot, first) {
    const [start, end] = period;
    const done = new AbortController();
    const follow = (event) => {
      const shift = ((first.clientX - event.clientX) / plot.over.clientWidth) * (end - start);
      moveTo(start + shift, end + shift);
    };
    document.addEventListener("mousemove", follow, { signal: done.signal });
    document.addEventListener("mouseup", () => done.abort(), { once: true });
  }

  function listenTo(plot) {
    const wheel = (event) => {
      if (!event.ctrlKey) return; // a plain wheel scrolls the page, and a pinch on a touchpad comes with Ctrl
      event.preventDefault();
      zoom(Math.exp(Math.max(-0.3, Math.min(event.deltaY / 100, 0.3))), plot.posToVal(plot.cursor.left, "x"));
    };
    const touch = (event) => {
      const left = event.touches[0].clientX - plot.over.getBoundingClientRect().left;
      for (const each of charts) each.plot.setCursor({ left, top: 10 });
    };
    plot.over.addEventListener("wheel", wheel, { passive: false });
    for (const type of ["touchstart", "touchmove"]) plot.over.addEventListener(type, touch, { passive: true });
    plot.over.addEventListener("mousedown", () => (dragging = true));
    plot.over.addEventListener("dblclick", () => choose(lastSpan ? { span: lastSpan } : {}));
  }

  section.addEventListener("click", (event) => {
    const { span, move, zoom: factor } = event.target.dataset;
    if (span || move || factor) delete part("period").dataset.edited;
    if (span) {
      event.preventDefault();
      choose({ span });
    } else if (move && period) moveTo(...period.map((end) => end + move * (period[1] - period[0])));
    else if (factor && period) zoom(factor, (period[0] + period[1]) / 2);
  });
  part("period").addEventListener("input", () => (part("period").dataset.edited = "yes"));
  part("period").addEventListener("submit", (event) => {
    event.preventDefault();
    delete part("period").dataset.edited;
    choose(new FormData(event.target));
  });
  document.addEventListener("mouseup", () => (dragging = false));
  document.addEventListener("updated", () => performance.now() >= due && !dragging && !document.hidden && load());
  document.addEventListener("theme", () => data && draw(true));
  new ResizeObserver(() => {
    for (const { plot, figure } of charts) if (plot.width !== figure.clientWidth) plot.setSize({ width: figure.clientWidth, height: plot.height });
  }).observe(part("charts"));
  load();
}

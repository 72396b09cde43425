// A uPlot chart of readings and a forecast with its intervals, in the site's time zone.

const SERIES = ["q95", "q05", "q75", "q25", "forecast", "measured"]; // in the order of drawing
const DAY_SECONDS = 86_400;
const TICK_SPACE = 76; // pixels
const FONT = "12px system-ui, sans-serif";

const shown = new Map(); // element -> { text, plot }
const colour = (name) => getComputedStyle(document.body).getPropertyValue(`--${name}`);
const height = (element) => (element.clientWidth < 600 ? 230 : 300);

const resizing = new ResizeObserver((entries) => {
  for (const { target } of entries) {
    const plot = shown.get(target)?.plot;
    const width = target.clientWidth;
    if (plot && width && plot.width !== width) plot.setSize({ width, height: height(target) });
  }
});

// The canvas keeps its colours until it is drawn again.
matchMedia("(prefers-color-scheme: dark)").addEventListener("change", () => {
  for (const { plot } of shown.values()) plot?.redraw();
});

// Write values with the decimals that give the chart's largest one four digits.
function numberFormat(chart) {
  const largest = Math.max(...Object.values(chart.series).flat().map(Math.abs)) || 1;
  const maximumFractionDigits = Math.min(Math.max(3 - Math.floor(Math.log10(largest)), 0), 6);
  return new Intl.NumberFormat("en-US", { maximumFractionDigits }).format;
}

function timeLabels(site) {
  const format = (options) => {
    const formatter = new Intl.DateTimeFormat("en-GB", { timeZone: site.timezone, ...options });
    return (seconds) => formatter.format(seconds * 1000);
  };
  const clock = format({ hour: "2-digit", minute: "2-digit", hourCycle: "h23" });
  const day = format({ weekday: "short", day: "numeric", month: "short" });
  const month = format({ month: "short", year: "numeric" });
  return (plot, ticks, axis, space, step) =>
    ticks.map((tick, i) => {
      if (site.monthly) return month(tick);
      if (step >= DAY_SECONDS) return day(tick + DAY_SECONDS / 2);
      return i && day(tick) === day(ticks[i - 1]) ? clock(tick) : `${clock(tick)}\n${day(tick)}`;
    });
}

// Ticks at the months' own points, as many as there is room for.
function monthTicks(plot, axis, first, last) {
  const times = plot.data[0].filter((time) => first <= time && time <= last);
  const every = Math.ceil((times.length * TICK_SPACE) / Math.max(plot.width - TICK_SPACE, 1));
  return times.filter((time, i) => i % every === 0);
}

function describe(tooltip, chart, index, unit) {
  const number = numberFormat(chart);
  const at = (name) => chart.series[name][index];
  const rows = [
    ["Measured", [at("measured")]],
    ["Forecast", [at("forecast")]],
    ["50 % interval", [at("q25"), at("q75")]],
    ["90 % interval", [at("q05"), at("q95")]],
  ].filter(([, values]) => !values.includes(null));
  const element = (tag, textContent) => Object.assign(document.createElement(tag), { textContent });
  tooltip.replaceChildren(
    element("strong", chart.labels[index]),
    ...rows.flatMap(([title, values]) => [
      element("span", title),
      element("b", `${values.map(number).join(" to ")} ${unit}`),
    ]),
  );
}

function tooltipPlugin(chart, unit) {
  const tooltip = Object.assign(document.createElement("div"), { className: "tooltip", hidden: true });
  function follow(plot, { touches: [touch] }) {
    const box = plot.over.getBoundingClientRect();
    plot.setCursor({ left: touch.clientX - box.left, top: touch.clientY - box.top });
  }
  function init(plot) {
    plot.over.append(tooltip);
    for (const type of ["touchstart", "touchmove"]) {
      plot.over.addEventListener(type, (event) => follow(plot, event), { passive: true });
    }
  }
  function setCursor(plot) {
    const { idx, left } = plot.cursor;
    tooltip.hidden = idx == null;
    if (tooltip.hidden) return;
    describe(tooltip, chart, idx, unit);
    const width = tooltip.offsetWidth;
    const fits = left + 12 + width < plot.over.clientWidth;
    tooltip.style.left = `${fits ? left + 12 : Math.max(left - 12 - width, -plot.over.offsetLeft)}px`;
  }
  return { hooks: { init, setCursor } };
}

function markIssueTime(plot, time) {
  const { ctx, bbox } = plot;
  const x = Math.round(plot.valToPos(time, "x", true));
  ctx.save();
  ctx.strokeStyle = colour("muted");
  ctx.lineWidth = devicePixelRatio;
  ctx.setLineDash([4 * devicePixelRatio, 4 * devicePixelRatio]);
  ctx.beginPath();
  ctx.moveTo(x, bbox.top);
  ctx.lineTo(x, bbox.top + bbox.height);
  ctx.stroke();
  ctx.restore();
}

// A value between two gaps has no line, so it gets a point.
function lonePoints(plot, series) {
  const values = plot.data[series];
  return [...values.keys()].filter((i) => values[i] != null && (values[i - 1] ?? values[i + 1]) == null);
}

function draw(element, chart, site) {
  const edge = { stroke: "transparent", width: 0, points: { show: false } };
  const line = (name, width) => ({
    stroke: () => colour(name),
    width,
    points: { show: false, filter: lonePoints, size: 5, fill: () => colour(name) },
  });
  const axis = {
    stroke: () => colour("muted"),
    font: FONT,
    labelFont: FONT,
    grid: { stroke: () => colour("line"), width: 1 },
    ticks: { show: false },
  };
  const valueLabels = (plot, ticks) => ticks.map((tick) => tick.toLocaleString("en-US", { maximumFractionDigits: 6 }));
  const options = {
    width: element.clientWidth,
    height: height(element),
    padding: [10, site.monthly ? 30 : 16, 0, 0],
    tzDate: (seconds) => uPlot.tzDate(new Date(seconds * 1000), site.timezone),
    legend: { show: false },
    cursor: { y: false, points: { show: false } },
    series: [{}, edge, edge, edge, edge, line("forecast", 2), line("measured", 1.5)].map((s) => ({ ...s })),
    bands: [
      { series: [1, 2], fill: () => colour("band") },
      { series: [3, 4], fill: () => colour("band") },
    ],
    axes: [
      { ...axis, space: TICK_SPACE, size: 42, values: timeLabels(site), splits: site.monthly ? monthTicks : undefined },
      {
        ...axis,
        label: site.unit || undefined,
        labelSize: 16,
        values: valueLabels,
        size: (plot, labels) => 12 + 7 * Math.max(2, ...(labels ?? []).map((label) => label.length)),
      },
    ],
    plugins: [tooltipPlugin(chart, site.unit)],
    hooks: { draw: chart.issue_time === null ? [] : [(plot) => markIssueTime(plot, chart.issue_time)] },
  };
  return new uPlot(options, [chart.times, ...SERIES.map((name) => chart.series[name])], element);
}

// Show a chart in an element, or empty the element if `chart` is null.
export function showChart(element, chart, site) {
  const text = JSON.stringify([chart, site]);
  if (shown.get(element)?.text === text) return;
  element.style.minHeight = chart ? `${element.clientHeight}px` : ""; // or the page would jump
  shown.get(element)?.plot?.destroy();
  shown.set(element, { text, plot: chart && draw(element, chart, site) });
  resizing.observe(element);
}

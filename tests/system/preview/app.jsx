// Draws a dashboard from its queries' results. Transformations, overrides, numbers, tables and graphs are Grafana's own.
// `draw` returns what each panel shows, and what is wrong with it.
import React from "react";
import { createRoot } from "react-dom/client";
import { flushSync } from "react-dom";
import { lastValueFrom } from "rxjs";
import "@fontsource/inter/latin-400.css";
import "@fontsource/inter/latin-500.css";
import * as grafana from "@grafana/data";
import * as ui from "@grafana/ui";
import { TableNG } from "@grafana/ui/unstable";
import { registryOf, withDefaults } from "./options.js";
import { Timeline, XYChart } from "./stand_ins.jsx";

const theme = grafana.createTheme({ colors: { mode: "dark" } });
const common = { theme, replaceVariables: (text) => text, timeZone: "utc" };
const ROW = 38; // px for each unit of a panel's height
const PHONE = 769; // px; under that, Grafana puts each panel on a row of its own
grafana.standardTransformersRegistry.setInit(() =>
  [...new Set(Object.values(grafana.standardTransformers))].map((each) => ({ id: each.id, transformation: each })),
);

function* problemsOf(panel) {
  const registry = registryOf(panel.type);
  const { custom = {}, ...standard } = panel.fieldConfig.defaults;
  const given = [
    ...Object.entries(standard),
    ...Object.entries(custom).map(([key, value]) => [`custom.${key}`, value]),
    ...panel.fieldConfig.overrides.flatMap((each) => each.properties.map(({ id, value }) => [id, value])),
  ];
  for (const [id, value] of given) {
    if (!registry.getIfExists(id)) yield `the panel has no option ${id}`;
    if (id === "unit" && !value.startsWith("suffix:") && !(value in grafana.getValueFormatterIndex())) yield `no unit ${value}`;
  }
}

// The names that options refer to. A timeline's overrides name every rule, whether or not it has a row.
function namesIn(panel) {
  const overrides = panel.type === "state-timeline" ? [] : panel.fieldConfig.overrides;
  const linked = JSON.stringify(panel).matchAll(/__data\.fields\.(\w+)|"custom.fillBelowTo","value":"([^"]+)"/g);
  return [
    ...overrides.filter(({ matcher }) => matcher.id === "byName").map(({ matcher }) => matcher.options),
    ...[...linked].map((match) => match[1] ?? match[2]),
    ...(panel.transformations ?? []).flatMap(({ options }) => (options.sort ?? []).map((by) => by.field)),
    ...(panel.options.series ?? []).map(({ x }) => x.matcher.options),
  ];
}

async function prepared(panel, { frames, from, to }) {
  const given = frames.map((frame) => grafana.createDataFrame(frame));
  const changed = await lastValueFrom(grafana.transformDataFrame(panel.transformations ?? [], given));
  const fields = changed.flatMap((frame) => frame.fields.map((field) => grafana.getFieldDisplayName(field, frame, changed)));
  const fieldConfig = withDefaults(panel);
  const data = grafana.applyFieldOverrides({ data: changed, fieldConfig, fieldConfigRegistry: registryOf(panel.type), ...common });
  const range = { from: grafana.dateTime(from), to: grafana.dateTime(to) };
  const report = { problems: [...problemsOf(panel)], absent: namesIn(panel).filter((name) => !fields.includes(name)), seen: {} };
  return { panel, data, fieldConfig, range: { ...range, raw: range }, report };
}

function Stat({ panel, data, fieldConfig, width, height, seen }) {
  const values = grafana.getFieldDisplayValues({ fieldConfig, reduceOptions: panel.options.reduceOptions, data, ...common });
  for (const { display } of values) seen[display.title ?? ""] = [grafana.formattedValueToString(display), display.color];
  return (
    <ui.VizRepeater
      {...{ width, height }} source={data} getValues={() => values} renderCounter={0} itemSpacing={3} autoGrid orientation="auto"
      getAlignmentFactors={grafana.getDisplayValueAlignmentFactors}
      renderValue={({ value, ...place }) => <ui.BigValue {...place} {...panel.options} value={value.display} disableWideLayout={!panel.options.wideLayout} theme={theme} />}
    />
  );
}

function Table({ data: [frame], fieldConfig, width, height, seen }) {
  for (const field of frame.fields) {
    seen[grafana.getFieldDisplayName(field, frame)] = field.values.map((value) => grafana.formattedValueToString(field.display(value)));
  }
  return <TableNG data={frame} {...{ width, height, fieldConfig }} cellHeight="sm" structureRev={1} />;
}

function Annotations({ config, marks }) {
  React.useLayoutEffect(() => {
    config.addHook("draw", ({ ctx, bbox, valToPos }) => {
      ctx.save();
      ctx.setLineDash([5, 5]);
      for (const { time, colour } of marks) {
        const x = valToPos(time, "x", true);
        ctx.strokeStyle = theme.visualization.getColorByName(colour);
        ctx.stroke(new Path2D(`M${x} ${bbox.top}v${bbox.height}`));
      }
      ctx.restore();
    });
  }, [config]);
  return null;
}

// A line joins two values unless a null lies between them. Where a series has no row, its value is undefined.
function lineOf(field) {
  const values = field.values.filter((value) => value !== undefined);
  const known = values.filter((value) => value !== null);
  const pieces = values.filter((value, row) => value !== null && (values[row - 1] ?? null) === null).length;
  return { count: known.length, pieces, absent: field.values.length - known.length };
}

function Graph({ panel, data, range, width, height, seen, marks }) {
  const frames = data.filter((frame) => frame.fields.length > 1);
  frames.forEach((frame, index) => (frame.fields[1].state.seriesIndex = index));
  return (
    <ui.TimeSeries {...{ frames, width, height }} structureRev={1} timeRange={range} timeZone="utc" legend={panel.options.legend} options={panel.options}>
      {(config, aligned) => {
        aligned.fields.slice(1).forEach((field) => {
          const origin = frames[field.state.origin.frameIndex];
          seen[grafana.getFieldDisplayName(origin.fields[1], origin, frames)] = lineOf(field);
        });
        return <Annotations {...{ config, marks }} />;
      }}
    </ui.TimeSeries>
  );
}

const BODIES = { stat: Stat, table: Table, timeseries: Graph, xychart: XYChart, "state-timeline": Timeline };

function Panel({ title, width, height, report, ...given }) {
  const { panel, data, fieldConfig } = given;
  const Body = BODIES[panel.type];
  const empty = !data.length && !["stat", "xychart"].includes(panel.type);
  return (
    <ui.PanelChrome {...{ title, width, height }} padding={["table", "stat"].includes(panel.type) ? "none" : "md"}>
      {(width, height) =>
        empty ? (
          <p style={{ display: "grid", placeItems: "center", height, padding: 8, fontSize: 18, opacity: 0.65 }}>{fieldConfig.defaults.noValue ?? "No data"}</p>
        ) : (
          <Body {...given} {...{ width, height }} seen={report.seen} />
        )
      }
    </ui.PanelChrome>
  );
}

const root = createRoot(document.body.appendChild(document.createElement("div")));

window.draw = async ({ dashboard, results, marks, variables }) => {
  await Promise.all([...document.fonts].map((font) => font.load().catch(() => {}))); // tables measure their text in it
  const panels = await Promise.all(dashboard.panels.map((panel, index) => prepared(panel, results[index])));
  const whole = innerWidth - 24;
  const widthOf = ({ gridPos }) => (innerWidth < PHONE ? whole : Math.floor((gridPos.w / 24) * whole));
  flushSync(() => root.render(null));
  flushSync(() =>
    root.render(
      <grafana.ThemeContext.Provider value={theme}>
        <ui.GlobalStyles />
        <main style={{ display: "flex", flexWrap: "wrap", padding: "16px 8px 8px 16px" }}>
          {panels.map(({ panel, ...rest }) => (
            <div key={panel.id} id={`panel-${panel.id}`} style={{ width: widthOf(panel), height: panel.gridPos.h * ROW }}>
              <Panel {...rest} {...{ panel, marks }} title={panel.title.replace("$pump", variables.pump)} width={widthOf(panel) - 8} height={panel.gridPos.h * ROW - 8} />
            </div>
          ))}
        </main>
      </grafana.ThemeContext.Provider>,
    ),
  );
  for (let frame = 0; frame < 6; frame++) await new Promise(requestAnimationFrame); // graphs and tables measure, then draw
  return panels.map(({ panel, report }) => {
    const element = document.getElementById(`panel-${panel.id}`);
    const cells = [...element.querySelectorAll("[role=gridcell]")];
    const cut = cells.filter((cell) => cell.scrollWidth > cell.clientWidth + 1 || cell.scrollHeight > cell.clientHeight + 4);
    const scrolls = [...element.querySelectorAll("[role=grid]")].some((grid) => grid.scrollWidth > grid.clientWidth + 1);
    return { ...report, scrolls, text: element.innerText, cut: cut.map((cell) => cell.innerText) };
  });
};

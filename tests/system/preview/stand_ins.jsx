// Grafana does not publish its XY chart and state timeline. These draw the same fields with the same resolved options.
import React from "react";
import { applyNullInsertThreshold, dateTime, formattedValueToString, getFieldDisplayName } from "@grafana/data";
import { VizLegend, useTheme2 } from "@grafana/ui";

const shown = (field, value) => formattedValueToString(field.display(value));

function ticks(highest, count) {
  const power = 10 ** Math.floor(Math.log10(highest / count));
  const step = power * [1, 2, 5, 10].find((each) => each * power * count >= highest);
  return Array.from({ length: Math.floor(highest / step) + 1 }, (_, index) => index * step);
}

export function XYChart({ data, width, height, seen }) {
  const theme = useTheme2();
  const series = data.flatMap((frame) => {
    const numbers = frame.fields.filter((field) => field.type === "number");
    const x = numbers.find((field) => field.name === "Flow");
    return x ? numbers.filter((y) => y !== x && !y.config.custom.hideFrom.viz).map((y) => ({ x, y })) : [];
  });
  if (!series.length) return <p>Err</p>;
  const highest = (axis) => 1.1 * series.flatMap((each) => each[axis].values).reduce((a, b) => Math.max(a, b), 1);
  const [right, top, bottom] = [highest("x"), highest("y"), height - 70];
  const across = (value) => 60 + (value / right) * (width - 70);
  const up = (value) => bottom - (value / top) * bottom;
  const colour = ({ y }) => theme.visualization.getColorByName(y.config.color.fixedColor ?? "green");
  const marks = series.map((each, index) => {
    const { show, lineWidth = 2, lineStyle, pointSize, fillOpacity, pointStrokeWidth } = each.y.config.custom;
    const places = each.x.values.map((x, row) => [across(+x), up(+each.y.values[row])]); // null counts as zero, as there
    seen[each.y.name] = { count: places.length, size: show === "lines" ? lineWidth : pointSize.fixed };
    const line = { fill: "none", strokeWidth: lineWidth, strokeDasharray: lineStyle?.dash?.join(" ") };
    const dot = { r: pointSize.fixed / 2, fill: colour(each), fillOpacity: fillOpacity / 100, strokeWidth: pointStrokeWidth };
    return (
      <g key={index} stroke={colour(each)}>
        {show === "lines" ? <polyline points={places.join(" ")} {...line} /> : places.map(([cx, cy], key) => <circle key={key} {...{ cx, cy }} {...dot} />)}
      </g>
    );
  });
  const listed = series.filter(({ y }) => !y.config.custom.hideFrom.legend);
  return (
    <>
      <svg width={width} height={bottom + 24} fontSize={12} fill={theme.colors.text.primary}>
        {ticks(top, 6).map((y) => <text key={y} x={52} y={up(y) + 4} textAnchor="end">{shown(series[0].y, y)}</text>)}
        {ticks(top, 6).map((y) => <path key={y} d={`M60 ${up(y)}H${width}`} stroke={theme.colors.border.weak} />)}
        {ticks(right, width / 120).map((x) => <text key={x} x={across(x)} y={bottom + 18} textAnchor="middle">{shown(series[0].x, x)}</text>)}
        {marks}
      </svg>
      <VizLegend placement="bottom" displayMode="list" items={listed.map((each) => ({ label: each.y.name, color: colour(each), yAxis: 1 }))} />
    </>
  );
}

// A value stands until the next one or a gap, and the last one until the end of the range.
function spellsOf(frame, from, to) {
  const [times, field] = applyNullInsertThreshold({ frame, refFieldPseudoMin: from, refFieldPseudoMax: to }).fields;
  const { spanNulls } = field.config.custom;
  const spells = [];
  let known = -Infinity;
  field.values.forEach((value, row) => {
    const time = times.values[row];
    if (value == null && time - known < spanNulls) return;
    if (value != null) known = time;
    const { text, color } = value == null ? {} : field.display(value);
    if (spells.length && spells.at(-1).text === text) return;
    if (spells.length) spells.at(-1).end = time;
    spells.push({ start: Math.max(time, from), end: to, text, color });
  });
  return spells.filter((spell) => spell.text?.trim() && spell.end > from);
}

export function Timeline({ data, width, height, range, seen }) {
  const theme = useTheme2();
  const [from, to, left] = [+range.from, +range.to, Math.min(200, width / 2.5)];
  const across = (time) => left + ((time - from) / (to - from)) * (width - left);
  const pitch = (height - 20) / data.length;
  const form = to - from > 2 * 864e5 ? "MM/DD" : "HH:mm";
  return (
    <svg width={width} height={height} fontSize={12} fill={theme.colors.text.primary} dominantBaseline="middle">
      {data.map((frame, row) => {
        const [name, spells] = [getFieldDisplayName(frame.fields[1], frame, data), spellsOf(frame, from, to)];
        seen[name] = spells.map((spell) => spell.text);
        return (
          <g key={row} transform={`translate(0 ${row * pitch})`}>
            <text x={left - 8} y={pitch / 2} textAnchor="end">{name}</text>
            {spells.map(({ start, end, text, color }, key) => (
              <g key={key}>
                <rect x={across(start)} y={0.1 * pitch} width={across(end) - across(start)} height={0.8 * pitch} fill={color} fillOpacity={0.8} stroke={color} strokeWidth={frame.fields[1].config.custom.lineWidth} />
                {across(end) - across(start) > 8 * text.length && <text x={across(start) + 4} y={pitch / 2}>{text}</text>}
              </g>
            ))}
          </g>
        );
      })}
      {[0.1, 0.3, 0.5, 0.7, 0.9].map((share) => from + share * (to - from)).map((time) => (
        <text key={time} x={across(time)} y={height - 8} textAnchor="middle">{dateTime(time).format(form)}</text>
      ))}
    </svg>
  );
}

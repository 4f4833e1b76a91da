// The field options that each of Grafana's panels registers, with their defaults. Grafana drops an override of any other.
// The panels are not published as packages, so these lists follow their source.
import { FieldConfigOptionsRegistry } from "@grafana/data";

const STANDARD = ["unit", "decimals", "min", "max", "noValue", "color", "thresholds", "mappings", "links", "displayName"];
const AXIS = { axisPlacement: "auto", axisLabel: "", axisSoftMin: undefined, axisSoftMax: undefined };
const HIDE = { hideFrom: { viz: false, legend: false, tooltip: false } };
const GAPS = { spanNulls: false, insertNulls: false };
const CUSTOM = {
  stat: {},
  table: {
    minWidth: undefined, width: undefined, align: "auto", cellOptions: { type: "auto" }, inspect: false,
    filterable: undefined, wrapText: undefined, wrapHeaderText: undefined, "hideFrom.viz": undefined,
  },
  timeseries: {
    ...AXIS, ...HIDE, ...GAPS, drawStyle: "line", lineInterpolation: "linear", barAlignment: 0, lineWidth: 1,
    fillOpacity: 0, gradientMode: "none", fillBelowTo: undefined, lineStyle: undefined, showPoints: "auto", pointSize: 5,
    stacking: { mode: "none", group: "A" }, thresholdsStyle: { mode: "off" },
  },
  "state-timeline": { ...HIDE, ...GAPS, lineWidth: 0, fillOpacity: 70 },
  xychart: {
    ...AXIS, ...HIDE, show: "points", "pointSize.fixed": 5, "pointSize.min": undefined, "pointSize.max": undefined,
    pointShape: "circle", pointStrokeWidth: 1, fillOpacity: 50, lineStyle: undefined, lineWidth: undefined,
  },
};

export function registryOf(type) {
  const item = (path, isCustom) => ({
    id: isCustom ? `custom.${path}` : path, path, name: path, isCustom, process: (value) => value,
    shouldApply: (field) => type === "table" || field.type !== "time",
  });
  return new FieldConfigOptionsRegistry(() => [
    ...STANDARD.map((path) => item(path, false)),
    ...Object.keys(CUSTOM[type]).map((path) => item(path, true)),
  ]);
}

export function withDefaults({ type, fieldConfig }) {
  const custom = {};
  for (const [path, value] of Object.entries(CUSTOM[type]).filter(([, value]) => value !== undefined)) {
    const [key, inner] = path.split(".");
    custom[key] = inner ? { [inner]: value } : value;
  }
  const color = { mode: type === "xychart" ? "palette-classic" : "thresholds" };
  const thresholds = { mode: "absolute", steps: [{ value: null, color: "green" }, { value: 80, color: "red" }] };
  const { defaults, overrides } = structuredClone(fieldConfig);
  return { defaults: { color, thresholds, ...defaults, custom: { ...custom, ...defaults.custom } }, overrides };
}

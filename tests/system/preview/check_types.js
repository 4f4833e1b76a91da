// Checks dashboards against the types that Grafana publishes.
// Reads a JSON list of dashboards, and writes a list of problems for each.
const path = require("path");
const ts = require("typescript");

const PLUGINS = { stat: "Stat", table: "Table", timeseries: "TimeSeries", xychart: "XYChart", statetimeline: "StateTimeline" };
const PRELUDE = [
  `import * as schema from "@grafana/schema";`,
  ...Object.entries(PLUGINS).map(
    ([id, name]) =>
      `import * as ${id} from "@grafana/schema/dist/esm/raw/composable/${id}/panelcfg/x/${name}PanelCfg_types.gen";`,
  ),
  // JSON holds an enum as its text, and Grafana fills in what is left out.
  "type Json<T> = T extends string ? `${T}` : T extends object ? { [K in keyof T]?: Json<T[K]> } : T;",
  // The timeline registers the two options for gaps, but its type leaves them out.
  "type Timeline = statetimeline.FieldConfig & Pick<timeseries.FieldConfig, 'spanNulls' | 'insertNulls'>;",
  "type Custom = { stat: never; table: schema.TableFieldOptions; timeseries: timeseries.FieldConfig; xychart: xychart.FieldConfig; statetimeline: Timeline };",
  // The data source's own keys are not in the schema.
  "type Annotation = Omit<schema.AnnotationQuery, 'target'> & { target: unknown };",
];

const MODULES = { module: ts.ModuleKind.ESNext, moduleResolution: ts.ModuleResolutionKind.Bundler };

function* configsOf(panel) {
  yield panel.fieldConfig.defaults;
  for (const { properties } of panel.fieldConfig.overrides) {
    for (const { id, value } of properties) {
      yield id.split(".").reduceRight((inner, key) => ({ [key]: inner }), value);
    }
  }
}

function* typed({ panels, annotations, templating, ...dashboard }) {
  yield [dashboard.title, "schema.Dashboard", dashboard];
  yield [dashboard.title, "Annotation[]", annotations.list];
  yield [dashboard.title, "schema.VariableModel[]", templating.list];
  for (const panel of panels) {
    const plugin = panel.type.replace("-", "");
    yield [panel.title, "schema.Panel", panel];
    yield [panel.title, `${plugin}.Options`, panel.options];
    for (const { custom, ...config } of configsOf(panel)) {
      yield [panel.title, "schema.FieldConfig", config];
      if (custom) yield [panel.title, `Custom["${plugin}"]`, custom];
    }
  }
}

function typeProblems(dashboards) {
  const cases = dashboards.flatMap((dashboard, index) => [...typed(dashboard)].map((each) => [index, ...each]));
  const lines = cases.map(([, , type, value], n) => `const case${n}: Json<${type}> = ${JSON.stringify(value)};`);
  const file = path.join(__dirname, "dashboards.ts");
  const options = { strict: true, noEmit: true, skipLibCheck: true, types: [], lib: ["lib.es2020.d.ts"], ...MODULES };
  const host = ts.createCompilerHost(options);
  const { readFile } = host;
  host.readFile = (name) => (name === file ? [...PRELUDE, ...lines].join("\n") : readFile(name));
  const problems = dashboards.map(() => []);
  for (const found of ts.getPreEmitDiagnostics(ts.createProgram([file], options, host))) {
    const text = ts.flattenDiagnosticMessageText(found.messageText, " ");
    const place = found.file && cases[found.file.getLineAndCharacterOfPosition(found.start).line - PRELUDE.length];
    if (!place) throw new Error(text);
    problems[place[0]].push(`${place[1]}: ${text}`);
  }
  return problems;
}

console.log(JSON.stringify(typeProblems(JSON.parse(require("fs").readFileSync(0, "utf8")))));

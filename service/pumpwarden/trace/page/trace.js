// The tracing page: keeps what the user enters, and draws the curve that the server fits to it.

import { Ink } from "./ink.js";
import { View } from "./view.js";

const SNAP = 8; // screen pixels
const FLOW_UNITS = ["m3/h", "l/s", "l/min", "l/h", "m3/s", "m3/min", "m3/d", "gpm", "igpm", "MGD", "cfs"];
const LINES = {
  head: { title: "Head", units: ["m", "ft", "bar", "kPa", "psi"], hint: "Of the whole pump, with your impeller." },
  efficiency: { title: "Efficiency", units: ["%"], hint: "Of the pump alone, not with its motor." },
  power: { title: "Power", units: ["kW", "hp", "W", "MW"], hint: "At the shaft (P2), not the electrical input (P1)." },
  npshr: { title: "NPSH required", units: ["m", "ft"], hint: "Also called NPSHr or NPSH3." },
};

const byId = (id) => document.getElementById(id);
const newAxis = (unit = "") => ({ unit, marks: [0, 1].map(() => ({ at: null, value: "" })) });
const newLine = ({ units }) => ({ axis: newAxis(units.length > 1 ? "" : units[0]), flow: null, points: [] });
const newLines = () => Object.fromEntries(Object.entries(LINES).map(([name, line]) => [name, newLine(line)]));

// The server knows this as a Tracing. It is kept across a reload of the page.
let state = JSON.parse(sessionStorage.getItem(location.pathname)) ?? {
  page: 0, turns: 0, speed: "", flow: newAxis(), lines: newLines(),
};
const earlier = []; // states, for undo
const painters = []; // each brings one part of the form in step with the state
const axes = []; // each axis of the form: its line, its name, a way to get it, and its boxes for values
let open = "head"; // the line that is being traced
let chosen = null; // what the user picked for the next click, in place of the next thing that is missing
let fitted = {};
let shown = null; // the address of the picture
let ink = null;
let asked = 0;

const view = new View(byId("view"), { click, remove, moved: drawOverlay });

// Changing

function change(edit) {
  earlier.push(structuredClone(state));
  edit();
  update();
}

function undo() {
  if (!earlier.length) return;
  state = earlier.pop();
  chosen = null;
  update();
}

// What the next click sets: a mark, as {axis, index}, or else a point of the open line.
function target() {
  if (chosen) return chosen;
  for (const axis of axes.filter((each) => ["flow", open].includes(each.line) && each.get())) {
    const index = axis.get().marks.findIndex((mark) => !mark.at);
    if (index >= 0) return { axis, index };
  }
  return {};
}

function click(place, event) {
  if (!ink) return;
  const { axis, index } = target();
  const [snaps, radius] = [byId("snap").checked && !event.shiftKey, Math.max(SNAP * view.scale, 4)];
  if (axis) {
    chosen = null;
    change(() => (axis.get().marks[index].at = snaps ? ink.onCrossing(place, radius) : place));
    axis.boxes[index].focus();
    axis.boxes[index].select();
  } else {
    change(() => state.lines[open].points.push(snaps ? ink.onCurve(place, radius) : place));
    document.activeElement.blur();
  }
}

function remove([x, y]) {
  const near = Object.values(state.lines)
    .flatMap(({ points }) => points.map((at, index) => ({ points, index, distance: Math.hypot(at[0] - x, at[1] - y) })))
    .sort((one, other) => one.distance - other.distance)[0];
  if (near?.distance < 2 * SNAP * view.scale) change(() => near.points.splice(near.index, 1));
}

// The form

function fromTemplate(id, parent) {
  return parent.appendChild(byId(id).content.firstElementChild.cloneNode(true));
}

// Ties a box or a list to a key of the object that `holder` gives. Typing in one box is one step of undo.
function tie(control, holder, key) {
  let typing = false;
  control.addEventListener("blur", () => (typing = false));
  control.addEventListener("input", () => {
    if (!typing) earlier.push(structuredClone(state));
    typing = true;
    holder()[key] = control.value;
    update();
  });
  painters.push(() => {
    const value = holder()?.[key] ?? "";
    if (control.value !== value) [control.value, typing] = [value, false];
  });
}

function addAxis(parent, line, name, units, get) {
  const form = fromTemplate("axis-form", parent);
  const axis = { line, name, get, boxes: [...form.querySelectorAll("input")] };
  const list = form.querySelector("select");
  form.querySelector("legend").textContent = `${name} axis`;
  list.append(new Option("Choose…", ""), ...units.map((unit) => new Option(unit.replace("3", "³"), unit)));
  tie(list, get, "unit");
  for (const [index, button] of form.querySelectorAll("button").entries()) {
    axis.boxes[index].ariaLabel = `Value of mark ${index + 1}`;
    tie(axis.boxes[index], () => get()?.marks[index], "value");
    button.addEventListener("click", () => choose({ axis, index }));
    painters.push(() => {
      button.ariaPressed = target().axis === axis && target().index === index;
      button.classList.toggle("placed", Boolean(get()?.marks[index].at));
    });
  }
  painters.push(() => (form.hidden = !get()));
  axes.push(axis);
}

function addLine(name, { title, units, hint }) {
  const form = fromTemplate("line-form", byId("lines"));
  const [ownFlow, points] = [form.querySelector("[type=checkbox]"), form.querySelector(".points")];
  form.classList.add(name);
  form.querySelector("b").textContent = title;
  form.querySelector("p").textContent = hint;
  addAxis(form.querySelector(".axis"), name, title, units, () => state.lines[name].axis);
  addAxis(form.querySelector(".own-flow"), name, "Other flow", FLOW_UNITS, () => state.lines[name].flow);
  ownFlow.parentElement.hidden = name === "head";
  ownFlow.addEventListener("change", () => {
    chosen = null;
    change(() => (state.lines[name].flow = ownFlow.checked ? newAxis(state.flow.unit) : null));
  });
  points.addEventListener("click", () => choose({}));
  form.querySelector("summary").addEventListener("click", (event) => {
    event.preventDefault();
    open = name;
    choose(null);
  });
  painters.push(() => {
    const count = state.lines[name].points.length;
    const none = name === "head" ? "needed" : "if the sheet has it";
    form.querySelector("summary span").textContent = count ? `${count} point${count > 1 ? "s" : ""}` : none;
    form.open = open === name;
    ownFlow.checked = Boolean(state.lines[name].flow);
    points.ariaPressed = !target().axis;
  });
}

function choose(what) {
  chosen = what;
  paintForm();
  drawOverlay();
}

function paintForm() {
  for (const paint of painters) paint();
  const { axis, index } = target();
  const inSentence = (name) => name.replace(/^[A-Z](?=[a-z])/, (letter) => letter.toLowerCase());
  byId("prompt").textContent = axis
    ? `Click a tick near the ${index ? "high" : "low"} end of the ${inSentence(axis.name)} axis, then type its value.`
    : `Click six or more points along the ${inSentence(LINES[open].title)} line, with both its ends.`;
  byId("undo").disabled = !earlier.length;
  byId("page").value = state.page;
}

// The sheet

async function showSheet() {
  const address = `sheet/${state.page}/${state.turns}`;
  if (address === shown) return;
  [shown, ink] = [address, null];
  const image = Object.assign(new Image(), { src: address });
  try {
    await image.decode();
  } catch {
    return say(["This page of the sheet cannot be shown."], true);
  }
  if (address !== shown) return;
  ink = new Ink(image);
  setAttributes(byId("picture"), { href: address, width: ink.width, height: ink.height });
  view.showWhole([ink.width, ink.height]);
}

// Marks belong to one picture, so another starts without them. Undo brings them back.
function showOther(page, turns) {
  chosen = null;
  change(() => Object.assign(state, { page, turns, flow: newAxis(), lines: newLines() }));
}

function setAttributes(element, attributes) {
  for (const [name, value] of Object.entries(attributes)) element.setAttribute(name, value);
  return element;
}

function drawOverlay() {
  const [overlay, size] = [byId("overlay"), 5 * view.scale];
  const draw = (kind, attributes) =>
    overlay.appendChild(setAttributes(document.createElementNS(overlay.namespaceURI, kind), attributes));
  overlay.replaceChildren();
  for (const [name, pixels] of Object.entries(fitted)) draw("polyline", { class: name, points: pixels.join(" ") });
  for (const [name, { points }] of Object.entries(state.lines)) {
    for (const [cx, cy] of points) draw("circle", { class: name, cx, cy, r: size });
  }
  for (const axis of axes.filter((each) => ["flow", open].includes(each.line))) {
    for (const { at, value } of (axis.get()?.marks ?? []).filter((mark) => mark.at)) {
      const [x, y] = at;
      draw("path", { class: axis.line, d: `M${x - size},${y - size}l${2 * size},${2 * size}m0,${-2 * size}l${-2 * size},${2 * size}` });
      const label = { class: axis.line, x: x + 1.5 * size, y: y + (axis.line === "flow" ? 3.5 : -1.5) * size };
      draw("text", { ...label, "font-size": 2.8 * size }).textContent = value;
    }
  }
}

// The server

async function post(address) {
  try {
    const options = { method: "POST", headers: { "Content-Type": "application/json" }, body: JSON.stringify(state) };
    return await (await fetch(address, options)).json();
  } catch {
    return { problem: "pumpwarden trace does not answer; see its terminal" };
  }
}

function say(sentences, isProblem) {
  const paragraph = (text) => Object.assign(document.createElement("p"), { textContent: text });
  byId("result").replaceChildren(...sentences.map(paragraph));
  byId("result").classList.toggle("problem", isProblem);
}

const asSentence = (problem) => `${problem[0].toUpperCase()}${problem.slice(1)}.`;

async function update() {
  sessionStorage.setItem(location.pathname, JSON.stringify(state));
  showSheet();
  paintForm();
  drawOverlay();
  byId("save").disabled = true;
  const turn = ++asked;
  const answer = await post("fit");
  if (turn !== asked) return;
  fitted = answer.lines ?? {};
  say(answer.problem ? [asSentence(answer.problem)] : answer.findings, Boolean(answer.problem));
  byId("save").disabled = Boolean(answer.problem);
  drawOverlay();
}

async function save(out) {
  byId("save").disabled = true;
  const { problem } = await post("save");
  say([problem ? asSentence(problem) : `Saved as ${out}. You can close this page.`], true);
  byId("save").disabled = !problem;
  for (const part of document.querySelectorAll("main, .steps")) part.inert = !problem;
}

// Start

const about = await (await fetch("about")).json();
byId("sheet-name").textContent = about.sheet;
byId("save").textContent = `Save as ${about.out}`;
byId("paging").hidden = about.pages < 2;
byId("page").append(...Array.from({ length: about.pages }, (_, page) => new Option(page + 1, page)));
tie(byId("speed"), () => state, "speed");
addAxis(byId("flow"), "flow", "Flow", FLOW_UNITS, () => state.flow);
for (const [name, line] of Object.entries(LINES)) addLine(name, line);

byId("page").addEventListener("change", (event) => showOther(Number(event.target.value), state.turns));
byId("turn").addEventListener("click", () => showOther(state.page, (state.turns + 1) % 4));
byId("zoom-in").addEventListener("click", () => view.zoom(1.5));
byId("zoom-out").addEventListener("click", () => view.zoom(1 / 1.5));
byId("whole").addEventListener("click", () => view.showWhole());
byId("undo").addEventListener("click", undo);
byId("save").addEventListener("click", () => save(about.out));
document.addEventListener("keydown", (event) => {
  if (event.key !== "z" || !(event.ctrlKey || event.metaKey) || byId("view").closest("[inert]")) return;
  event.preventDefault();
  undo();
});
update();

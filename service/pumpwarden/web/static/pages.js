// Keeps a page up to date, and posts its buttons to the API. The server renders everything; no text becomes markup here.
"use strict";

const EVERY = 2000; // ms between updates
const PATIENCE = 8000; // ms for an answer
const element = (id) => document.getElementById(id);

// Changes `old` to match `fresh`, touching only what differs, so that focus, selection and scrolling stay.
// A child with a data-key is only ever matched with the same key: a button never turns into another alarm's.
// An element with data-own belongs to a script, and is left alone.
function morph(old, fresh) {
  if (old.isEqualNode(fresh) || old.dataset?.own !== undefined) return;
  if (old.nodeType !== Node.ELEMENT_NODE) {
    old.nodeValue = fresh.nodeValue;
    return;
  }
  for (const name of new Set([...old.getAttributeNames(), ...fresh.getAttributeNames()])) {
    const value = fresh.getAttribute(name);
    if (name === "open" || value === old.getAttribute(name)) continue; // what is unfolded is the reader's choice
    if (value === null) old.removeAttribute(name);
    else old.setAttribute(name, value);
  }
  const kind = (node) => `${node.nodeName} ${node.dataset?.key ?? ""}`;
  const spare = new Map();
  for (const child of old.childNodes) {
    if (!spare.has(kind(child))) spare.set(kind(child), []);
    spare.get(kind(child)).push(child);
  }
  const wanted = [...fresh.childNodes].map((child) => {
    const match = spare.get(kind(child))?.shift();
    if (match) morph(match, child);
    return match ?? child;
  });
  for (const unused of spare.values()) unused.forEach((child) => child.remove());
  // Moving an element takes its focus away, so the others move around the one that has it.
  let next = old.firstChild;
  for (const child of wanted) {
    if (child === next || child.contains(document.activeElement)) next = child.nextSibling;
    else old.insertBefore(child, next);
  }
}

function showLost(why, status) {
  element("lost").hidden = !why;
  element("lost-why").textContent = why;
  element("lost-since").textContent = element("live").dataset.clock;
  element("lost-login").hidden = status !== 401;
  document.body.classList.toggle("lost", Boolean(why));
  if (why) document.title = "Not live · pumpwarden";
}

// The sound is chosen for each browser. Each tab remembers the alarms that it has seen, from page to page.
const soundIsOn = () => choices.getItem("pumpwarden.sound") === "on";
const tab = storage("sessionStorage");
let audio;
let clicked = false;

// A browser may stay silent until its page has been clicked.
const soundIsBlocked = () => soundIsOn() && !clicked && audio?.state !== "running";

function showSound() {
  if (soundIsOn() && !audio) (audio = new AudioContext()).addEventListener("statechange", showSound);
  element("sound").setAttribute("aria-pressed", soundIsOn());
  element("sound").textContent = soundIsBlocked() ? "Click to allow sound" : "Sound";
}

function beep(times) {
  for (let each = 0; each < times; each++) {
    const tone = new OscillatorNode(audio, { frequency: 880 });
    tone.connect(new GainNode(audio, { gain: 0.3 })).connect(audio.destination);
    tone.start(audio.currentTime + 0.35 * each);
    tone.stop(audio.currentTime + 0.35 * each + 0.2);
  }
}

function soundForNewAlarms() {
  const standing = element("live").dataset.critical;
  const seen = new Set((tab.getItem("pumpwarden.seen") ?? standing).split(" "));
  tab.setItem("pumpwarden.seen", standing);
  showSound();
  if (soundIsOn() && standing.split(" ").some((alarm) => alarm && !seen.has(alarm))) beep(3);
}

element("sound").addEventListener("click", () => {
  const on = !soundIsOn() || soundIsBlocked();
  choices.setItem("pumpwarden.sound", on ? "on" : "off");
  showSound();
  if (on) beep(1);
});
document.addEventListener("click", () => {
  clicked = true;
  audio?.resume();
  showSound();
});
soundForNewAlarms();

let timer;
let turns = 0;

async function update() {
  clearTimeout(timer);
  if (document.hidden && !soundIsOn()) return;
  const turn = ++turns;
  const started = performance.now();
  let status = 0;
  let page;
  try {
    const answer = await fetch(location.href, { signal: AbortSignal.timeout(PATIENCE) });
    page = new DOMParser().parseFromString(await answer.text(), "text/html");
    status = answer.status;
  } catch {
    // The banner says so.
  }
  if (turn !== turns) return; // a later request has overtaken this one
  const fresh = page?.getElementById("live");
  // A slow daemon is asked less often: it has pumps to watch.
  timer = setTimeout(update, Math.max(EVERY, fresh ? 3 * (performance.now() - started) : 0));
  if (fresh) {
    morph(element("live"), fresh);
    document.title = page.title;
    showLost("");
    soundForNewAlarms();
    document.dispatchEvent(new Event("updated"));
  } else if (status === 401) showLost("You are logged out.", status);
  else showLost(status ? `The page cannot be updated (HTTP ${status}).` : "No connection to pumpwarden.", status);
}

document.addEventListener("visibilitychange", update);
timer = setTimeout(update, EVERY);

// Searching follows the typing.
document.addEventListener("input", (event) => {
  const form = event.target.closest("form.search");
  if (!form) return;
  turns++;
  clearTimeout(timer);
  timer = setTimeout(() => {
    history.replaceState(null, "", `?${new URLSearchParams(new FormData(form))}`);
    update();
  }, 200);
});

// Every action goes through one dialog, which names its alarm: a list may shift just as it is clicked.
const dialog = element("action");
if (dialog) {
  const form = dialog.querySelector("form");
  let addresses;
  document.addEventListener("click", (event) => {
    const button = event.target.closest("button[data-post]");
    if (!button) return;
    // A button without an address stands for every Acknowledge button on the page, as they are at this moment.
    const meant = button.dataset.post ? [button] : document.querySelectorAll("button[data-key=acknowledge]");
    addresses = [...meant].map((each) => each.dataset.post);
    form.reset();
    element("action-title").textContent = [button.textContent, button.dataset.subject].filter(Boolean).join(": ");
    element("action-effect").textContent = button.dataset.effect;
    element("action-confirm").textContent = button.textContent;
    element("action-for").hidden = form.elements.for.disabled = button.dataset.key !== "shelve";
    element("action-error").hidden = true;
    dialog.showModal();
  });
  element("action-cancel").addEventListener("click", () => dialog.close());
  form.addEventListener("submit", async (event) => {
    event.preventDefault();
    element("action-confirm").disabled = true;
    const body = JSON.stringify(Object.fromEntries(new FormData(form)));
    const headers = { "Content-Type": "application/json" };
    let problem = "";
    try {
      for (const address of addresses) {
        const answer = await fetch(address, { method: "POST", headers, body, signal: AbortSignal.timeout(PATIENCE) });
        if (!answer.ok) problem = `Not done: ${(await answer.json()).error}`;
      }
    } catch {
      problem = "pumpwarden did not answer, so this may not have been done.";
    }
    element("action-confirm").disabled = false;
    element("action-error").textContent = problem;
    element("action-error").hidden = !problem;
    if (!problem) dialog.close();
    update();
  });
}

// Light or dark: as chosen in this browser, or else as the system has it. It runs before the page is first drawn.
"use strict";

// A browser may refuse storage. Then a choice lasts until the page is left.
function storage(kind) {
  try {
    if (window[kind]) return window[kind];
  } catch {
    // The map below stands in.
  }
  const items = new Map();
  return { getItem: (key) => items.get(key) ?? null, setItem: (key, value) => items.set(key, value) };
}

const choices = storage("localStorage");

{
  const system = matchMedia("(prefers-color-scheme: dark)");
  const isDark = () => (choices.getItem("pumpwarden.theme") ?? (system.matches ? "dark" : "light")) === "dark";

  const showTheme = () => {
    document.documentElement.dataset.theme = isDark() ? "dark" : "light";
    document.getElementById("theme")?.setAttribute("aria-pressed", isDark());
    document.dispatchEvent(new Event("theme"));
  };

  document.addEventListener("click", (event) => {
    if (event.target.id !== "theme") return;
    choices.setItem("pumpwarden.theme", isDark() ? "light" : "dark");
    showTheme();
  });
  document.addEventListener("DOMContentLoaded", showTheme);
  system.addEventListener("change", showTheme);
  showTheme();
}

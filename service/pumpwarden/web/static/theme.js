// Light or dark: as chosen in this browser, or else as the system has it. It runs before the page is first drawn.
"use strict";

{
  const system = matchMedia("(prefers-color-scheme: dark)");
  const isDark = () => (localStorage.getItem("pumpwarden.theme") ?? (system.matches ? "dark" : "light")) === "dark";

  const showTheme = () => {
    document.documentElement.dataset.theme = isDark() ? "dark" : "light";
    document.getElementById("theme")?.setAttribute("aria-pressed", isDark());
    document.dispatchEvent(new Event("theme"));
  };

  document.addEventListener("click", (event) => {
    if (event.target.id !== "theme") return;
    localStorage.setItem("pumpwarden.theme", isDark() ? "light" : "dark");
    showTheme();
  });
  document.addEventListener("DOMContentLoaded", showTheme);
  system.addEventListener("change", showTheme);
  showTheme();
}

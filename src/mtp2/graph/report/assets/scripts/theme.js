// The inks of the picture and the charts. Those of the page around them are in page.css.

const FONT = "Helvetica, Arial, sans-serif";

function lightened(colour) {
  const channels = [1, 3, 5].map((start) => parseInt(colour.slice(start, start + 2), 16));
  return `rgb(${channels.map((channel) => Math.round(0.78 * channel + 0.22 * 255))})`;
}

const LIGHT = { paper: "#ffffff", ink: "#1c2430", muted: "#66707e", faint: "#e2e6ec", rise: "#00a36c", fall: "#e5484d", tint: (colour) => colour };
const DARK = { paper: "#1a1f27", ink: "#e6e9ee", muted: "#9aa4b2", faint: "#333b47", rise: "#2fc78f", fall: "#ff6b72", tint: lightened };

const darkMode = matchMedia("screen and (prefers-color-scheme: dark)");
// Kept, not asked for each time: in Chromium, reading `matches` can swallow the event of a change.
let screenTheme = darkMode.matches ? DARK : LIGHT;
darkMode.addEventListener("change", ({ matches }) => (screenTheme = matches ? DARK : LIGHT));

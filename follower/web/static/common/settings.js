// What this browser remembers between visits, and the choice of light or dark.

export function recall(name, otherwise) {
  try {
    return JSON.parse(localStorage.getItem(name)) ?? otherwise;
  } catch {
    return otherwise; // storage can be switched off
  }
}

export function remember(name, value) {
  try {
    localStorage.setItem(name, JSON.stringify(value));
  } catch {
    // Then it lasts for this visit only.
  }
}

const systemIsDark = matchMedia("(prefers-color-scheme: dark)");

function useTheme(theme = recall("theme", systemIsDark.matches ? "dark" : "light")) {
  document.documentElement.dataset.theme = theme;
  dispatchEvent(new Event("theme"));
}

export function switchTheme() {
  const theme = document.documentElement.dataset.theme === "dark" ? "light" : "dark";
  remember("theme", theme);
  useTheme(theme);
}

systemIsDark.addEventListener("change", () => useTheme());
useTheme();

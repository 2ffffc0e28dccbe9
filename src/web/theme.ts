import { useState } from 'preact/hooks';
import { useWindowEvent } from './use-event.js';

type Theme = 'light' | 'dark';

const THEME = 'barkeep-theme';
const systemIsDark = matchMedia('(prefers-color-scheme: dark)');

function currentTheme(): Theme {
  const chosen = localStorage.getItem(THEME);
  return (chosen ? chosen === 'dark' : systemIsDark.matches) ? 'dark' : 'light';
}

function apply(): void {
  document.documentElement.dataset.theme = currentTheme();
  dispatchEvent(new Event(THEME));
}

/** Follows the system until the user chooses. */
export function startTheme(): void {
  systemIsDark.addEventListener('change', apply);
  apply();
}

export function chooseTheme(theme: Theme): void {
  localStorage.setItem(THEME, theme);
  apply();
}

export function useTheme(): Theme {
  const [theme, setTheme] = useState(currentTheme);
  useWindowEvent(THEME, () => setTheme(currentTheme()));
  return theme;
}

/** A colour of the style sheet, for a canvas. */
export function colour(name: string): string {
  return getComputedStyle(document.documentElement).getPropertyValue(`--${name}`);
}

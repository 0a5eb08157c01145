// The style sheet's colours, for the plots and the canvases, which cannot read them by themselves.

const dark = matchMedia("(prefers-color-scheme: dark)");

export const onThemeChange = (listener) => dark.addEventListener("change", listener);

// `from` may be an element with another theme, such as the light one for exported pictures.
export function themeValue(name, from = document.documentElement) {
  return getComputedStyle(from).getPropertyValue(`--${name}`).trim();
}

// A copy of `value` in which each var(--name) is replaced by its value.
export function themed(value, from) {
  const known = {};
  const text = JSON.stringify(value).replace(/"var\(--([\w-]+)\)"/g, (_, name) => {
    known[name] ??= JSON.stringify(themeValue(name, from));
    return known[name];
  });
  return JSON.parse(text);
}

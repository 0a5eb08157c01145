// Helpers for the document. Everything is set as text, so a user's words never become markup.

export const byId = (id) => document.getElementById(id);

export function element(tag, properties = {}, ...children) {
  const node = Object.assign(document.createElement(tag), properties);
  node.append(...children);
  return node;
}

export const onClick = (id, action) => byId(id).addEventListener("click", action);

// Screen readers announce a live region's every change, so an equal text is left alone.
export function setText(id, text) {
  const node = byId(id);
  const lines = Array.isArray(text) ? text : [text];
  if (node.textContent === lines.join("")) return;
  node.replaceChildren(
    ...(Array.isArray(text) ? text.map((line) => element("p", {}, line)) : lines),
  );
}

export const isShown = (node) => !node.closest("[hidden], details:not([open])");

export function optionsOf(labels) {
  return Object.entries(labels).map(([value, label]) => element("option", { value }, label));
}

export function saveFile(name, href) {
  element("a", { download: name, href }).click();
}

export function saveText(name, type, text) {
  const href = URL.createObjectURL(new Blob([text], { type }));
  saveFile(name, href);
  setTimeout(() => URL.revokeObjectURL(href), 10_000);
}

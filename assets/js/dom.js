// The document and Dash's components. Words are set as text, so a user's never become markup.

export const byId = (id) => /** @type {any} */ (document.getElementById(id));
export const all = (selector) => /** @type {any[]} */ ([...document.querySelectorAll(selector)]);

/** Handle an event on any matching element, also one that a later page brings. */
export function on(type, selector, /** @type {(element: any, event: any) => unknown} */ action) {
  const listener = (e) => e.target.closest?.(selector) && action(e.target.closest(selector), e);
  document.addEventListener(type, listener, true);
}

/** An equal text is left alone, because screen readers announce every change of a live region. */
export function setText(id, /** @type {string} */ text) {
  if (byId(id) && byId(id).textContent !== text) byId(id).textContent = text;
}

/** A Dash component's properties, or undefined if this page has no such component. */
export function propsOf(/** @type {string} */ id) {
  try {
    return window.dash_component_api.getLayout(id)?.props;
  } catch {}
}

export const setProps = (id, props) => propsOf(id) && window.dash_clientside.set_props(id, props);

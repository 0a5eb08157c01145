// The document and Dash's components. Words are set as text, so a user's never become markup.

/** @type {(id: string) => any} */
export const byId = (id) => document.getElementById(id);

/** @type {(selector: string) => any[]} */
export const all = (selector) => [...document.querySelectorAll(selector)];

/**
 * Handle an event on any matching element, also one that a later page brings.
 * @param {string} type @param {string} selector @param {(element: any, event: any) => void} action
 */
export function on(type, selector, action) {
  const listener = (event) => {
    const element = event.target.closest?.(selector);
    if (element) action(element, event);
  };
  document.addEventListener(type, listener, true);
}

/** An equal text is left alone, because screen readers announce every change of a live region. */
export function setText(/** @type {string} */ id, /** @type {string} */ text) {
  if (byId(id) && byId(id).textContent !== text) byId(id).textContent = text;
}

/** A Dash component's properties, or undefined if this page has no such component. */
export function propsOf(/** @type {string} */ id) {
  try {
    return window.dash_component_api.getLayout(id)?.props;
  } catch {
    return undefined;
  }
}

export function setProps(/** @type {string} */ id, /** @type {object} */ props) {
  if (propsOf(id)) window.dash_clientside.set_props(id, props);
}

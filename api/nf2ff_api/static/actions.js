// Running what the user asked for: a button shows that it is busy, and a failure is shown, not lost.

import { buttonById, byId, formById, make, makeButton, show } from "./dom.js";
import { explain } from "./problems.js";
import { isAbandoned } from "./state.js";

/**
 * Wraps a handler so that its failure is shown in the element `place`, or else at the page's top.
 * @template {unknown[]} Given
 * @param {(...given: Given) => unknown} handler
 * @returns {(...given: Given) => Promise<void>}
 */
export function guarded(handler, place = "trouble") {
  return async (...given) => {
    show(place, null);
    try {
      await handler(...given);
    } catch (error) {
      if (isAbandoned(error)) return;
      const scope = /** @type {HTMLElement | null} */ (byId(place).closest("section, details"));
      show(place, explain(error, scope));
      byId(place).scrollIntoView({ block: "nearest" });
    }
  };
}

/**
 * The button rests until the action has ended, so that a second click does not repeat it.
 * @param {HTMLButtonElement} button
 * @param {() => unknown} action
 */
async function whileBusy(button, action) {
  const hadFocus = button === document.activeElement;
  Object.assign(button, { disabled: true, ariaBusy: "true" });
  try {
    await action();
  } finally {
    Object.assign(button, { disabled: false, ariaBusy: null });
    if (hadFocus && document.activeElement === document.body) button.focus({ preventScroll: true });
  }
}

/**
 * @param {string | HTMLButtonElement} target A button, or its id.
 * @param {() => unknown} handler
 * @param {string} [place]
 */
export function onClick(target, handler, place) {
  const button = typeof target === "string" ? buttonById(target) : target;
  button.onclick = () => whileBusy(button, guarded(handler, place));
  return button;
}

/**
 * @param {string} id Of the form.
 * @param {() => unknown} handler
 * @param {string} [place]
 */
export function onSubmit(id, handler, place) {
  const form = formById(id);
  const button = /** @type {HTMLButtonElement} */ (form.querySelector("button:not([type=button])"));
  form.onsubmit = (event) => {
    event.preventDefault();
    whileBusy(button, guarded(handler, place));
  };
}

/**
 * News of something that ended after the user had moved on. It stays in a corner, over any view, until it is closed.
 * @param {string} text
 * @param {{ link: string, href: string, isProblem?: boolean }} follow
 */
export function announce(text, { link, href, isProblem = false }) {
  const close = () => notice.remove();
  const notice = make("li", { className: isProblem ? "problem" : "" }, `${text} `);
  notice.append(make("a", { href, onclick: close }, link), " ", makeButton("Close", close));
  byId("notices").append(notice);
}

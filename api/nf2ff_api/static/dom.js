// Everything reaches the page as text nodes, never as markup.

/**
 * @template {HTMLElement} T
 * @param {string} id
 * @param {new () => T} kind
 */
function find(id, kind) {
  const element = document.getElementById(id);
  if (!(element instanceof kind)) throw new TypeError(`The page has no ${kind.name} with the id ${id}.`);
  return element;
}

/** @param {string} id */
export const byId = (id) => find(id, HTMLElement);
/** @param {string} id */
export const inputById = (id) => find(id, HTMLInputElement);
/** @param {string} id */
export const selectById = (id) => find(id, HTMLSelectElement);
/** @param {string} id */
export const formById = (id) => find(id, HTMLFormElement);
/** @param {string} id */
export const buttonById = (id) => find(id, HTMLButtonElement);
/** @param {string} id */
export const dialogById = (id) => find(id, HTMLDialogElement);
/** @param {string} id */
export const fieldById = (id) => /** @type {Field} */ (byId(id));

/**
 * @param {ParentNode} parent
 * @param {string} selector
 */
export const fieldsIn = (parent, selector) => /** @type {Field[]} */ ([...parent.querySelectorAll(selector)]);

/**
 * @template {keyof HTMLElementTagNameMap} Tag
 * @param {Tag} tag
 * @param {Partial<HTMLElementTagNameMap[Tag]>} properties
 * @param {(Node | string)[]} children
 * @returns {HTMLElementTagNameMap[Tag]}
 */
export function make(tag, properties = {}, ...children) {
  const element = Object.assign(document.createElement(tag), properties);
  element.append(...children);
  return element;
}

/**
 * @param {string} text
 * @param {(event: MouseEvent) => unknown} onclick
 * @param {Partial<HTMLButtonElement>} [more]
 */
export const makeButton = (text, onclick, more) => make("button", { type: "button", onclick, ...more }, text);

/**
 * @param {string} id
 * @param {string | null | undefined} text With none, the element is hidden.
 */
export function show(id, text) {
  Object.assign(byId(id), { textContent: text ?? "", hidden: !text });
}

/** @type {(id: string, texts: string[]) => void} */
export const fillList = (id, texts) => byId(id).replaceChildren(...texts.map((text) => make("li", {}, text)));

/** @type {(id: string, warnings: Notice[]) => void} */
export const fillWarnings = (id, warnings) =>
  fillList(
    id,
    warnings.map((warning) => warning.message),
  );

/**
 * Empties and closes a form that unfolds, with the place for its errors.
 * @param {string} id Of the `details`. Those of the other two end in -form and -problem.
 */
export function closePanel(id) {
  formById(`${id}-form`).reset();
  byId(id).toggleAttribute("open", false);
  show(`${id}-problem`, null);
}

/**
 * @param {HTMLElement} list
 * @param {Term[]} terms
 */
export function fillTerms(list, terms) {
  const rows = terms.map(([name, value, detail]) =>
    make("div", {}, make("dt", {}, name), make("dd", {}, value, detail ? make("small", {}, detail) : "")),
  );
  list.replaceChildren(...rows);
}

/**
 * @param {HTMLSelectElement} select
 * @param {[value: string | number, text: string][]} choices
 */
export function fillSelect(select, choices) {
  select.replaceChildren(...choices.map(([value, text]) => make("option", { value: String(value) }, text)));
}

/**
 * @param {"td" | "th"} tag
 * @param {(Node | string)[]} cells
 */
export const tableRow = (tag, cells, className = "") =>
  make("tr", { className }, ...cells.map((cell) => make(tag, {}, cell)));

/**
 * What a message calls a field: its label, up to any colon.
 * @param {Field} field
 */
export function labelOf(field) {
  const label = field.dataset.label ?? field.ariaLabel ?? field.labels?.[0].firstChild?.textContent ?? "";
  return label.split(":")[0].trim();
}

/** @type {(value: number, digits: number) => string} */
export const fixed = (value, digits) => value.toFixed(digits).replace(/^-(?=[0.]+$)/, "");
/** @type {(value: number, digits?: number) => string} */
export const rounded = (value, digits = 4) => String(Number(value.toPrecision(digits)));

/** @param {number} metres */
export const millimetres = (metres, digits = 1) => fixed(1000 * metres, digits);

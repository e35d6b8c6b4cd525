// Everything reaches the page as text nodes, never as markup.

export const byId = (id) => document.getElementById(id);

export function make(tag, properties = {}, ...children) {
  const element = Object.assign(document.createElement(tag), properties);
  element.append(...children);
  return element;
}

export function show(element, text) {
  element.textContent = text ?? "";
  element.hidden = !text;
}

export function fillList(list, texts) {
  list.replaceChildren(...texts.map((text) => make("li", {}, text)));
}

/** Rows of [name, value, detail]. */
export function fillTerms(list, rows) {
  const term = ([name, value, detail]) =>
    make("div", {}, make("dt", {}, name), make("dd", {}, value, detail ? make("small", {}, detail) : ""));
  list.replaceChildren(...rows.map(term));
}

/** Pairs of [value, text]. */
export function fillSelect(select, choices) {
  select.replaceChildren(...choices.map(([value, text]) => make("option", { value }, text)));
}

export const rounded = (value, digits = 4) => String(Number(value.toPrecision(digits)));

/** Wraps an event handler so that its failure is shown, not lost. */
export const guarded = (handler) => async (event) => {
  show(byId("trouble"), null);
  try {
    await handler(event);
  } catch (error) {
    show(byId("trouble"), error.message);
    byId("trouble").scrollIntoView({ block: "nearest" });
  }
};

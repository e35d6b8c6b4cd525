// The API key, and the dialog that asks for it.

import { onSubmit } from "./actions.js";
import { byId, dialogById, inputById, show } from "./dom.js";
import { state } from "./state.js";

export const storedKey = () => sessionStorage.getItem("key");

/**
 * @param {string | null} key
 * @returns {Record<string, string>}
 */
export function keyHeaders(key) {
  // A header holds bytes, so the key goes as UTF-8.
  return key ? { "X-API-Key": String.fromCharCode(...new TextEncoder().encode(key)) } : {};
}

/**
 * Resolves to whether the service has accepted a key. Requests that fail together share one dialog.
 * @param {string} reason
 */
export function askForKey(reason) {
  state.keyAnswer ??= new Promise((resolve) => {
    const dialog = dialogById("key-dialog");
    byId("key-reason").textContent = reason;
    show("key-problem", null);
    inputById("key").value = dialog.returnValue = "";
    dialog.onclose = () => {
      state.keyAnswer = null;
      resolve(Boolean(dialog.returnValue));
    };
    dialog.showModal();
  });
  return state.keyAnswer;
}

/** A key is tried before it is kept, so that a slip does not replace one that works. */
async function tryKey() {
  const key = inputById("key").value.trim();
  const reply = await fetch("v1/jobs?limit=1", { headers: keyHeaders(key) }).catch(() => null);
  if (!reply?.ok) {
    inputById("key").select();
    throw new Error(reply?.status === 401 ? "That key was not accepted." : "The service cannot check the key now.");
  }
  sessionStorage.setItem("key", key);
  dialogById("key-dialog").close("accepted");
}

onSubmit("key-form", tryKey, "key-problem");
byId("key-cancel").onclick = () => dialogById("key-dialog").close();

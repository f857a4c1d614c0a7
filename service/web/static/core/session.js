// What this tab remembers across a reload: the key, and unsent forms.

import { fromJson, toJson } from "./json.js";

const KEY = "trendsmith.key";

export const session = {
  get key() {
    return sessionStorage.getItem(KEY) ?? localStorage.getItem(KEY);
  },

  begin(key, { lasting }) {
    (lasting ? localStorage : sessionStorage).setItem(KEY, key);
  },

  end() {
    sessionStorage.clear();
    localStorage.removeItem(KEY);
    dispatchEvent(new Event("signedout"));
  },

  recall(name) {
    return fromJson(sessionStorage.getItem(`trendsmith.${name}`));
  },

  remember(name, value) {
    sessionStorage.setItem(`trendsmith.${name}`, toJson(value));
  },
};

// What the browser keeps between visits. Where it may keep nothing, a value lasts as long as the page.

export function remembered(key) {
  let held = null;
  const stored = (use) => {
    try {
      return use(localStorage);
    } catch {
      return held;
    }
  };
  return {
    get: () => stored((storage) => storage.getItem(key)) ?? held,
    set(value) {
      held = value;
      stored((storage) => (value === null ? storage.removeItem(key) : storage.setItem(key, value)));
    },
  };
}

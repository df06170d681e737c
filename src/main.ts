// What `require` gives: as in ws, the WebSocket class, with every other export as its property.
import * as api from './index';

/** The build loads the code behind these when one is first read, which spares a ws program the time. */
const LAZY = ['accept', 'Connection', 'dial', 'Hub', 'reconnect', 'routeUpgrades', 'serve', 'upgrade'];

function define(name: string, value: unknown): void {
  Object.defineProperty(api.WebSocket, name, { value, writable: true, enumerable: true, configurable: true });
}

for (const name of Object.keys(api)) {
  const get = (): unknown => Reflect.get(api, name);
  if (!LAZY.includes(name)) define(name, get());
  else
    Object.defineProperty(api.WebSocket, name, {
      get,
      set: (value) => define(name, value),
      enumerable: true,
      configurable: true,
    });
}

export default api.WebSocket;

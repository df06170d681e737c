// What `require` gives: as in ws, the WebSocket class, with every other export as its property.
import * as api from './index';

export default Object.assign(api.WebSocket, api);

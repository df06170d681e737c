/**
 * Hands a message from another hub to the local subscribers. Throws a TypeError for text that is not UTF-8.
 *
 * A message for a list of topics is delivered once for each of them. Pass the same new WeakSet as `served` each time.
 * The hub notes in it who has had the message, so a connection with several of those topics gets it once.
 */
export type Deliver = (payload: Uint8Array, isBinary: boolean, served?: WeakSet<object>) => void;

/**
 * Carries one hub's messages to other hubs, and theirs to it. The hub serves its own subscribers itself, so a
 * backplane never hands it back what it published. No method may wait or throw: a backplane reports its own failures.
 */
export interface Backplane {
  /**
   * The topic has gained its first local subscriber or listener. If messages for it may have been lost, call `onGap`
   * once delivery works again. It is undefined if the hub has no `onGap` option.
   */
  subscribe(topic: string, deliver: Deliver, onGap?: () => void): void;
  /** The topic has lost its last local subscriber or listener. */
  unsubscribe(topic: string): void;
  /** Sends a message to the other hubs. `payload` never changes, so it may be kept. It may not be written to. */
  publish(topic: string, payload: Uint8Array, isBinary: boolean): void;
  /** The same for a list of two or more different topics. Default: `publish` is called for each topic. */
  publishToList?(topics: readonly string[], payload: Uint8Array, isBinary: boolean): void;
}

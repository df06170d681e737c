/** Hands a message from elsewhere to the local subscribers. Throws a TypeError for text that is not UTF-8. */
export type Deliver = (payload: Uint8Array, isBinary: boolean) => void;

/**
 * Carries one hub's messages to other hubs, and theirs to it. The hub serves its own subscribers itself, so a
 * backplane never hands it back what it published. No method may wait: a backplane reports its own failures.
 */
export interface Backplane {
  /** The topic has gained its first local subscriber. */
  subscribe(topic: string, deliver: Deliver): void;
  /** The topic has lost its last local subscriber. */
  unsubscribe(topic: string): void;
  /** `payload` never changes, so it may be kept. It may not be written to. */
  publish(topic: string, payload: Uint8Array, isBinary: boolean): void;
}

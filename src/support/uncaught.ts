/** Makes the application's exception an uncaught one, without cutting short the work that it interrupted. */
export function throwUncaught(thrown: unknown): void {
  process.nextTick(() => {
    throw thrown;
  });
}

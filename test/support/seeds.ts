// Property tests are seeded and quick. `npm run fuzz` raises FUZZ_SCALE and picks another FUZZ_SEED.
export const SCALE = Number(process.env.FUZZ_SCALE ?? 1);
export const SEED = Number(process.env.FUZZ_SEED ?? 6455);

/** fast-check's parameters for this many runs at scale 1. */
export const runs = (count) => ({ seed: SEED, numRuns: Math.ceil(count * SCALE) });

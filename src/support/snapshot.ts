/** Whether Node is building a startup snapshot, which will keep whatever a module holds for every later process. */
export function isBuildingSnapshot(): boolean {
  const v8: typeof import('node:v8') = require('node:v8');
  try {
    return v8.startupSnapshot.isBuildingSnapshot();
  } catch {
    // Other runtimes lack the function, and have no such snapshots.
    return false;
  }
}

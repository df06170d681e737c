/** Makes each of `names` throw when it is read. Left undefined, it would fail far from its cause, or in silence. */
module.exports = (target, file, names) => {
  for (const name of names) {
    Object.defineProperty(target, name, {
      get() {
        throw new Error(`framewire stands in for ws here, and its ${file} has no ${name}`);
      },
    });
  }
};

import { LITERAL_SYMBOLS } from '../format';
import type { HuffmanCode } from '../huffman-code';

const SYMBOL_BITS = 9;
const SYMBOL_MASK = (1 << SYMBOL_BITS) - 1;
const HEAVIEST = 1 << 29;

/** Up to this many symbols, an insertion sort is quicker than the built-in sort. */
const FEW_LEAVES = 64;

/** Finds the code lengths that suit a block, by Huffman's method. */
export class HuffmanBuilder {
  /** Each holds a count in its high bits and a symbol in its low bits, so that they sort by count. */
  private readonly leaves = new Int32Array(LITERAL_SYMBOLS);
  /** By node: the sorted leaves, a gap, and then the inner nodes in the order in which they were made. */
  private readonly weights = new Int32Array(2 * LITERAL_SYMBOLS + 1);
  private readonly parents = new Int32Array(2 * LITERAL_SYMBOLS + 1);
  private readonly depths = new Int32Array(2 * LITERAL_SYMBOLS + 1);

  /** Fills `code` for the counted symbols, with at most `longest` bits each. Returns how many bits they all take. */
  build(code: HuffmanCode, counts: Int32Array, longest: number): number {
    const { leaves, depths } = this;
    const { symbols, lengths } = code;
    let size = 0;
    for (let symbol = 0; symbol < counts.length; symbol++) {
      if (counts[symbol] > 0) symbols[size++] = symbol;
    }
    if (size < 2) {
      // Only a code of two symbols or more is complete.
      symbols[1] = size === 1 && symbols[0] > 0 ? symbols[0] : 1;
      symbols[0] = 0;
      size = 2;
    }
    for (let i = 0; i < size; i++) leaves[i] = (counts[symbols[i]] << SYMBOL_BITS) | symbols[i];
    this.sortLeaves(size);
    // Counting rare symbols as less rare flattens a tree that is too deep.
    for (let leastWeight = 1; this.growTree(size, leastWeight) > longest; ) leastWeight *= 2;
    let bits = 0;
    for (let i = 0; i < size; i++) {
      lengths[leaves[i] & SYMBOL_MASK] = depths[i];
      bits += (leaves[i] >> SYMBOL_BITS) * depths[i];
    }
    code.size = size;
    code.assignCodes();
    return bits;
  }

  private sortLeaves(size: number): void {
    const { leaves } = this;
    if (size > FEW_LEAVES) {
      leaves.subarray(0, size).sort();
      return;
    }
    for (let i = 1; i < size; i++) {
      const leaf = leaves[i];
      let at = i;
      for (; at > 0 && leaves[at - 1] > leaf; at--) leaves[at] = leaves[at - 1];
      leaves[at] = leaf;
    }
  }

  /** Joins the two lightest nodes until one is left, and returns the greatest depth. */
  private growTree(size: number, leastWeight: number): number {
    const { leaves, weights, parents, depths } = this;
    for (let i = 0; i < size; i++) weights[i] = Math.max(leaves[i] >> SYMBOL_BITS, leastWeight);
    weights[size] = HEAVIEST;
    const root = 2 * size - 1;
    // Inner nodes are made in order of weight, so the lightest node heads one of two queues.
    let leaf = 0;
    let inner = size + 1;
    for (let node = size + 1; node <= root; node++) {
      weights[node] = HEAVIEST;
      const first = weights[leaf] <= weights[inner] ? leaf++ : inner++;
      const second = weights[leaf] <= weights[inner] ? leaf++ : inner++;
      weights[node] = weights[first] + weights[second];
      parents[first] = parents[second] = node;
    }
    depths[root] = 0;
    for (let node = root - 1; node > size; node--) depths[node] = depths[parents[node]] + 1;
    for (let node = 0; node < size; node++) depths[node] = depths[parents[node]] + 1;
    return depths[0];
  }
}

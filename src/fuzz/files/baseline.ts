// The failures that a project knows of and has chosen to live with.
import { isSevere } from '../finding';
import { FuzzError } from '../fuzz-error';
import type { RunOptions } from '../play/session';
import type { CaseResult } from '../report/report';
import { fileError, isFields, readStored, writeStored } from './stored-file';

const FORMAT = 'framewire-baseline';

const isTexts = (value: unknown): value is string[] =>
  Array.isArray(value) && value.every((item) => typeof item === 'string');

/** One file serves both check() and fuzz(). Each updates only its own part. */
export class Baseline {
  /** The ids of the known findings, by the name of their case. */
  readonly #cases = new Map<string, string[]>();
  /** The signatures of the known failures of fuzz(). */
  readonly #signatures = new Set<string>();
  #pathToUpdate: string | undefined;

  /** Without the option, the baseline is empty. */
  static async open({ baseline: path, updateBaseline = false }: RunOptions): Promise<Baseline> {
    const baseline = new Baseline();
    if (path === undefined && !updateBaseline) return baseline;
    if (typeof path !== 'string' || path === '') {
      throw new FuzzError('ERR_FUZZ_INVALID_OPTION', 'baseline must be the path of a file');
    }
    const content = await readStored(path, FORMAT);
    if (!content && !updateBaseline) {
      throw fileError(path, 'is empty or does not exist. To write it, pass --update-baseline (updateBaseline: true).');
    }
    const { check = {}, fuzz = [] } = content ?? {};
    if (!isFields(check) || !Object.values(check).every(isTexts)) {
      throw fileError(path, 'is damaged: "check" must give a list of strings for each case');
    }
    if (!isTexts(fuzz)) throw fileError(path, 'is damaged: "fuzz" must be a list of strings');
    for (const [name, ids] of Object.entries(check)) baseline.#cases.set(name, ids as string[]);
    for (const signature of fuzz) baseline.#signatures.add(signature);
    if (updateBaseline) baseline.#pathToUpdate = path;
    return baseline;
  }

  markCase(result: CaseResult): CaseResult {
    const known = this.#cases.get(result.name) ?? [];
    const findings = result.findings.map((finding) =>
      known.includes(finding.id) ? { ...finding, known: true } : finding,
    );
    return { ...result, findings };
  }

  fixedAmong(results: CaseResult[]): string[] {
    return results.filter(({ name, status }) => status === 'passed' && this.#cases.has(name)).map(({ name }) => name);
  }

  /** If it is being updated, replaces the entries of these cases. Those of skipped and other cases stay. */
  async updateCases(results: CaseResult[], strict: boolean): Promise<void> {
    if (this.#pathToUpdate === undefined) return;
    for (const { name, findings } of results.filter(({ status }) => status !== 'skipped')) {
      // A run cannot go on once the target is down, so that can never be a failure that passes.
      const failures = findings.filter((finding) => isSevere(finding, strict) && finding.id !== 'down');
      if (failures.length > 0) this.#cases.set(name, [...new Set(failures.map(({ id }) => id))]);
      else this.#cases.delete(name);
    }
    await this.save();
  }

  /** Whether a failure of fuzz() is known. While the baseline is being updated, every failure becomes known. */
  accepts(signature: string): boolean {
    if (this.#pathToUpdate !== undefined) this.#signatures.add(signature);
    return this.#signatures.has(signature);
  }

  /** Whether a failure with this id could turn out to be known once it has been shrunk. */
  mayAccept(id: string): boolean {
    return (
      this.#pathToUpdate !== undefined || [...this.#signatures].some((signature) => signature.split(' ')[0] === id)
    );
  }

  /** Writes the file, if it is being updated. */
  async save(): Promise<void> {
    if (this.#pathToUpdate === undefined) return;
    const check = Object.fromEntries([...this.#cases].sort(([a], [b]) => (a < b ? -1 : 1)));
    await writeStored(this.#pathToUpdate, FORMAT, { check, fuzz: [...this.#signatures].sort() });
  }
}

import { type ChildProcess, fork } from 'node:child_process';
import { mkdtempSync, rmSync, writeFileSync } from 'node:fs';
import { tmpdir } from 'node:os';
import { join } from 'node:path';
import { makeCertificate } from '../test/support/certificate';
import type { Entrant } from './entrants';

export interface Usage {
  cpuSeconds: number;
  rss: number;
  received: number;
  port: number;
}

/** A process under test, which reports its own CPU time and memory when asked. */
export class Subject {
  /** Rejects when the process exits. */
  readonly died: Promise<never>;

  readonly #child: ChildProcess;
  readonly #exited: Promise<unknown>;

  constructor(script: 'server' | 'application' | 'client' | 'flooder', entrant: Entrant, settings: object) {
    this.#child = fork(join(__dirname, `${script}.cjs`), [JSON.stringify({ ...entrant, ...settings })], {
      env: { ...process.env, ...entrant.env },
      execArgv: [],
      serialization: 'advanced',
    });
    this.#exited = new Promise((resolve) => this.#child.once('exit', resolve));
    this.died = this.#exited.then(() => Promise.reject(new Error('The process under test has exited')));
    this.died.catch(() => {});
  }

  ask(message: object = {}): Promise<Usage> {
    this.#child.send(message);
    return new Promise((resolve, reject) => {
      this.#child.once('message', (usage) => resolve(usage as Usage));
      this.died.catch(reject);
    });
  }

  async stop(): Promise<void> {
    this.#child.kill('SIGKILL');
    await this.#exited;
  }
}

let certificate: { key: string; cert: string; ca: string } | undefined;

/** Paths of a key and a certificate, since uWebSockets.js takes only files, and the certificate's text. */
export function certificateFiles(): { key: string; cert: string; ca: string } {
  if (certificate) return certificate;
  const folder = mkdtempSync(join(tmpdir(), 'framewire-bench-'));
  process.on('exit', () => rmSync(folder, { recursive: true }));
  const { key, cert } = makeCertificate();
  certificate = { key: join(folder, 'key.pem'), cert: join(folder, 'cert.pem'), ca: cert };
  writeFileSync(certificate.key, key);
  writeFileSync(certificate.cert, cert);
  return certificate;
}

import { assertInteger } from '../fuzz-error';
import type { Role } from '../model/model';
import type { Case } from './case';
import { closeCases } from './closing';
import { compressionCases } from './compression';
import { fragmentCases, headerCases, largeCases, lengthCases, pingCases } from './framing';
import { handshakeCases } from './opening';
import { failFastCases, utf8Cases } from './text';

/** The fixed suite, in the order in which it runs. */
export function allCases(role: Role, maxPayload: number | undefined): Case[] {
  if (maxPayload !== undefined) assertInteger('maxPayload', maxPayload, 1, Number.MAX_SAFE_INTEGER);
  return [
    ...handshakeCases(role),
    ...lengthCases(),
    ...headerCases(),
    ...pingCases(),
    ...fragmentCases(),
    ...utf8Cases(),
    ...failFastCases(),
    ...closeCases(),
    ...largeCases(maxPayload),
    ...compressionCases(role),
  ];
}

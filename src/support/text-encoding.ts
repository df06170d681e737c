/** Tells the encoding of a text file from its first bytes. Editors on Windows and PowerShell may write UTF-16. */
export function encodingOf(start: Buffer): 'utf-8' | 'utf-16le' | 'utf-16be' | 'utf-32' {
  const head = start.toString('hex', 0, 4);
  // Without a byte-order mark, the zero bytes in the first characters give the encoding away.
  if (/^(fffe0000|0000feff|(?!00)..000000|000000(?!00))/.test(head)) return 'utf-32';
  if (/^(fffe|((?!00)..00){2})/.test(head)) return 'utf-16le';
  if (/^(feff|(00(?!00)..){2})/.test(head)) return 'utf-16be';
  return 'utf-8';
}

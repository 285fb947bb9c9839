/**
 * RC2 decryption in CBC mode (RFC 2268), which OpenSSL 3 no longer offers. macOS and OpenSSL 1 still wrap the
 * certificates of a PKCS#12 file in it. Those are public, so nothing rests on its strength.
 */

const PI_TABLE =
  '2Xj5xBndte0o6f15SqDYncZ+N4MrdlOOYkxkiESL+6IXmln1h7NPE2FFbY0JgX0yvY9A64a3ewvwlSEiXGtOglTW' +
  'ZZPOYLIcc1bAFKeM8dwSdcofO77k0UI91DCjPLYmb78O2kZpB1cn8h2bvJRDA/gRx/aQ7z7nBsPVL8hmHtcI6Ore' +
  'gFLu94Sqcqw1TWoqlhrScVoVSXRLn9BeBBik7MLgQW4PUcvMJJGvUKH0cDmZfDqFI7i0evwCNlslVZcxLV36mOOK' +
  'kq4F3ykQZ2y6ydMA5s/hnqgsYxYBP1jiiakNODQbqzP/sLtIDF+5sc0uxfPbR+WlnHcKpiBo/n/BrQ==';

function expand(key: Buffer): Buffer {
  const table = Buffer.from(PI_TABLE, 'base64');
  const expanded = Buffer.alloc(128);
  const at = (index: number): number => expanded.readUInt8(index);
  const { length } = key;
  key.copy(expanded);
  for (let i = length; i < 128; i++) expanded[i] = table.readUInt8((at(i - 1) + at(i - length)) & 0xff);
  // The effective length is that of the key.
  expanded[128 - length] = table.readUInt8(at(128 - length));
  for (let i = 127 - length; i >= 0; i--) expanded[i] = table.readUInt8(at(i + 1) ^ at(i + length));
  return expanded;
}

function decryptBlock(block: Buffer, expanded: Buffer): void {
  const word = (index: number): number => block.readUInt16LE(2 * (index & 3));
  const keyWord = (index: number): number => expanded.readUInt16LE(2 * index);
  const set = (index: number, value: number): number => block.writeUInt16LE(value & 0xffff, 2 * index);
  for (let round = 15; round >= 0; round--) {
    for (let i = 3; i >= 0; i--) {
      const shift = i === 3 ? 5 : i + 1;
      const rotated = (word(i) >> shift) | (word(i) << (16 - shift));
      set(i, rotated - keyWord(4 * round + i) - (word(i - 1) & word(i - 2)) - (~word(i - 1) & word(i - 3)));
    }
    if (round === 11 || round === 5) for (let i = 3; i >= 0; i--) set(i, word(i) - keyWord(word(i - 1) & 63));
  }
}

/** The padding is left on. */
export function decryptRc2(key: Buffer, iv: Buffer, encrypted: Buffer): Buffer {
  const expanded = expand(key);
  const plain = Buffer.from(encrypted);
  for (let at = 0; at + 8 <= plain.length; at += 8) decryptBlock(plain.subarray(at, at + 8), expanded);
  const before = Buffer.concat([iv, encrypted]);
  return Buffer.from(plain.map((byte, at) => byte ^ before.readUInt8(at)));
}

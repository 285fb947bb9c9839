import { parseAst } from 'vitest/node';

/** @typedef {{ type: string, start: number, end: number } & Record<string, unknown>} Node */

/** The children of each kind of node that run only sometimes. @type {Record<string, string[]>} */
const BRANCHES = {
  IfStatement: ['consequent', 'alternate'],
  ConditionalExpression: ['consequent', 'alternate'],
  LogicalExpression: ['right'],
  SwitchCase: ['consequent'],
  CatchClause: ['body'],
  ForStatement: ['body'],
  ForOfStatement: ['body'],
  WhileStatement: ['body'],
  DoWhileStatement: ['body'],
  ArrowFunctionExpression: ['body'],
  FunctionDeclaration: ['body'],
  FunctionExpression: ['body'],
};

/** @param {unknown} value @returns {value is Node} */
const isNode = (value) => typeof value === 'object' && value !== null && 'type' in value;

/**
 * Makes each branch that a bundle has from src/ call `globalThis.reach` with its number. Lines stay where
 * they are, so the source map holds. Jazzer.js would do this, but needs a newer glibc than Debian 12's.
 * @param {string} code
 */
export function instrument(code) {
  // esbuild heads each file's code with its path.
  const files = [...code.matchAll(/^\/\/ (\S+\.\w+)$/gm)];
  /** @type {[at: number, text: string][]} */
  const insertions = [];
  let branches = 0;

  /** @param {Node} node @param {boolean} isBranch */
  function visit(node, isBranch) {
    const counted = isBranch && files.findLast(({ index }) => index < node.start)?.[1]?.startsWith('src/');
    const call = counted ? `globalThis.reach?.(${branches++})` : '';
    const isStatement = /(Statement|Declaration)$/.test(node.type);
    const wraps = counted && !/^(BlockStatement|\w+Declaration)$/.test(node.type);
    if (wraps) insertions.push([node.start, isStatement ? `{${call};` : `(${call},`]);
    else if (counted) insertions.push([node.start + Number(node.type === 'BlockStatement'), `${call};`]);
    for (const [key, value] of Object.entries(node)) {
      for (const [index, child] of [value].flat().filter(isNode).entries())
        visit(child, index === 0 && Boolean(BRANCHES[node.type]?.includes(key)));
    }
    if (wraps) insertions.push([node.end, isStatement ? '}' : ')']);
  }

  const program = /** @type {unknown} */ (parseAst(code));
  if (isNode(program)) visit(program, false);
  insertions.sort(([a], [b]) => a - b);
  const pieces = insertions.map(
    ([at, text], index) => code.slice(insertions[index - 1]?.[0] ?? 0, at) + text,
  );
  return pieces.join('') + code.slice(insertions.at(-1)?.[0] ?? 0);
}
